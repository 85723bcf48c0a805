"""The report's figures, each as an SVG file that needs nothing else."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from rich.cells import cell_len

from mortality_models.report.drawing import colours, svg
from mortality_models.report.drawing.figure import Figure, Trace
from mortality_models.report.page import Page, templates
from mortality_models.report.search_summary import FamilySearch

# In pixels. Text has one size, so a narrower figure has larger letters once it is scaled to a paper's width.
_PANEL_WIDTHS, _MARGIN, _LINE, _LETTER = {1: 520, 2: 380, 3: 290}, 12, 17, 6.6
_NARROWEST = 245
# Around each plot, for its title, its ticks and the names of its axes.
_LEFT, _TOP, _RIGHT, _BOTTOM = 70, 26, 14, 42
_SCALE_WIDTH, _KEY_WIDTH = 240, 32
_LONGEST_NAME = 60
_TRIALS = {
    colours.INK: "complete",
    colours.ORANGE: "pruned",
    colours.RED: "failed",
    colours.BLUE: "best so far",
    colours.GREY: "plain Lee-Carter",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class _Key(NamedTuple):
    x: float
    y: float
    trace: Trace


def figure_files(page: Page, objective: str) -> dict[str, bytes]:
    """By file name, in the page's order."""
    files: dict[str, bytes] = {}
    for figure in _figures_in((value for contents in page.contents for value in contents.values()), objective):
        stem = _safe(figure.name or figure.title)
        names = (f"{stem}{f'-{number}' * (number > 1)}.svg" for number in range(1, len(files) + 2))
        files[next(name for name in names if name not in files)] = as_svg(figure).encode()
    return files


def as_svg(figure: Figure) -> str:
    columns = min(figure.columns, len(figure.panels))
    step = _PANEL_WIDTHS.get(columns, _NARROWEST)
    width, size = columns * step + 2 * _MARGIN, (step - _LEFT - _RIGHT, round(0.58 * step))
    room = int((width - 2 * _MARGIN) / _LETTER)
    heading = [(line, True) for line in textwrap.wrap(figure.title, int(0.8 * room))]
    heading += [(line, False) for line in textwrap.wrap(figure.measure, room)]
    scale_top = _MARGIN + len(heading) * _LINE + 8
    keys = list(_keys(figure, width, scale_top + 2 * _LINE * bool(figure.scale) + 6))
    top = (keys[-1].y + 8) if keys else scale_top + 2 * _LINE * bool(figure.scale)
    tall, rows = size[1] + _TOP + _BOTTOM, -(-len(figure.panels) // columns)
    panels = [
        (panel, _MARGIN + number % columns * step + _LEFT, top + number // columns * tall + _TOP, labels)
        for number, (panel, labels) in enumerate(zip(figure.panels, cycle(figure.axis_labels or [("", "")])))
    ]
    drawn = (
        templates()
        .get_template("figure.svg")
        .render(
            figure=figure,
            width=width,
            height=top + rows * tall + _MARGIN // 2,
            heading=heading,
            scale_top=scale_top,
            keys=keys,
            panels=panels,
            size=size,
            letters=int((step - _LEFT) / _LETTER),
            cell_paths=svg.cell_paths,
            MARGIN=_MARGIN,
            LINE=_LINE,
            SCALE_WIDTH=_SCALE_WIDTH,
            KEY_WIDTH=_KEY_WIDTH,
        )
    )
    return _NOT_IN_XML.sub(" ", drawn)


def _figures_in(values: Iterable[Any], objective: str) -> Iterator[Figure]:
    for value in values:
        if isinstance(value, Figure):
            yield value
        elif isinstance(value, FamilySearch):
            yield from _of_search(value, objective)
        elif isinstance(value, list):
            yield from _figures_in(value, objective)


def _of_search(family: FamilySearch, objective: str) -> Iterator[Figure]:
    """On the page all families share one legend."""
    if panel := family.history:
        traces = [replace(one, label=_TRIALS.get(one.colour, "")) for one in panel.traces if panel.runs(one)]
        yield Figure(
            f"The trials of {family.name}",
            "Those with no score, or one far off the scale, are on the top edge",
            [replace(panel, traces=traces)],
            name=f"search-{family.name}",
            axis_labels=[("Trial", f"Validation {objective}")],
        )


def _keys(figure: Figure, width: int, y: float) -> Iterator[_Key]:
    """The legend, in as many lines as it needs."""
    swatches = [Trace("band", np.empty(0), np.empty(0), colour, label) for label, colour in figure.all_swatches.items()]
    x: float = _MARGIN
    for trace in [*figure.legend, *swatches]:
        needed = _KEY_WIDTH + _LETTER * cell_len(trace.label)
        if x > _MARGIN and x + needed > width - _MARGIN:
            x, y = _MARGIN, y + _LINE
        yield _Key(round(x), y, trace)
        x += needed + _MARGIN


def _safe(name: str) -> str:
    """Letters and digits of any script, in lower case, as some file systems do not tell the cases apart."""
    return "-".join(re.findall(r"\w+", unicodedata.normalize("NFC", name).lower()))[:_LONGEST_NAME]
