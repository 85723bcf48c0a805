"""The table in Markdown, padded so that it also reads well in a terminal."""

import re

from rich.cells import cell_len

from mortality_models.cli.views.table.layout import Cell, Layout
from mortality_models.workflows.table.model_table import ModelTable

# An underscore inside a word means nothing, and most of the models' names have one.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&~$#^@]|(?<![^\W_])_|_(?![^\W_])")


def markdown(table: ModelTable) -> str:
    layout = Layout.of(table)
    pairs = zip(layout.labels, layout.marks, strict=True)
    columns = [["Model", *(_escaped(label) + f" ({mark})" * bool(mark) for label, mark in pairs)]]
    columns += [[_escaped(one.heading), *map(_cell, one.cells)] for one in [*layout.groups, *layout.summary]]
    names, *numbers = (_padded(column, is_text=not place) for place, column in enumerate(columns))
    lines = [f"| {' | '.join(cells)} |" for cells in zip(names, *numbers, strict=True)]
    notes = [*(f"({mark}) {text}" for mark, text in enumerate(layout.remarks, 1)), *layout.notes]
    return "\n".join([_escaped(table.caption), "", *lines, "", *(f"- {_escaped(note)}" for note in notes), ""])


def _padded(column: list[str], *, is_text: bool) -> list[str]:
    """With the rule under its heading."""
    width = max(3, *map(cell_len, column))
    gaps = ((text, " " * (width - cell_len(text))) for text in column)
    heading, *cells = (text + gap if is_text else gap + text for text, gap in gaps)
    return [heading, "-" * (width - 1) + ("-" if is_text else ":"), *cells]


def _cell(cell: Cell) -> str:
    value = f"**{cell.value}**" if cell.is_best else cell.value or "-"
    return value + f" ± {cell.spread}" * bool(cell.spread) + r"\*" * cell.in_set


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", " ".join(text.split()))
