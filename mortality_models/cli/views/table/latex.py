"""The table in LaTeX. It needs the package booktabs and no other, and is cut into parts that fit an article's page."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import chain

from mortality_models.cli.views.table.layout import Cell, Column, Layout
from mortality_models.workflows.table.model_table import ModelTable

# In points, at the size \footnotesize: the text of a plain article, the gap between columns, a digit, and a capital.
_TEXT_WIDTH, _GAP, _DIGIT, _CAPITAL = 345, 6, 4.4, 6.6
# The lines of a table that leave room on a page for its caption and its notes.
_LINES_ON_A_PAGE = 38
_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # These could be read as arguments of the line break before them.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "\N{EN DASH}": "--",
}
# What every LaTeX sets, whatever its fonts.
_COMMON_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßčćěłńřśšźżžőű"
# Sets any other character if the document can, and its code point otherwise. Other Latin letters are in T1.
_ANY_CHARACTER = (
    r"\def\anychar#1#2{\ifdefined\Umathchar#1\else\ifcsname u8:\detokenize{#1}\endcsname"
    r'{\ifnum"#2<"250 \fontencoding{T1}\selectfont\fi#1}\else[U+#2]\fi\fi}'
)


def latex(table: ModelTable) -> str:
    layout = Layout.of(table)
    parts = [_tabular(layout, columns) for columns in _parts(layout)]
    count = max(_LINES_ON_A_PAGE // max(map(len, parts)), 1)
    pages = [parts[start : start + count] for start in range(0, len(parts), count)]
    remarks = (f"$^{{{mark}}}${escaped(text)}" for mark, text in enumerate(layout.remarks, 1))
    notes = [r"\par\medskip", r"\begin{minipage}{\linewidth}", *remarks, *map(escaped, layout.notes), r"\end{minipage}"]
    lines, title = [r"% Needs \usepackage{booktabs}."], escaped(f"{table.metric} by {table.by}")
    for page in pages:
        caption = escaped(table.caption) if page is pages[0] else f"{title}, continued."
        body = [
            rf"\caption[{title}]{{{caption}}}",
            rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}",
            *chain.from_iterable([r"\par\medskip", *part] for part in page),
            *(notes if page is pages[-1] else []),
        ]
        macro = [_ANY_CHARACTER] * any(r"\anychar" in line for line in body)
        lines += [r"\begin{table}[htbp]", *macro, *body, r"\end{table}"]
    return "\n".join([*lines, ""])


def escaped(text: str) -> str:
    def one(character: str) -> str:
        if character in _SPECIAL:
            return _SPECIAL[character]
        if not character.isprintable():
            return f"{{[U+{ord(character):04X}]}}"
        is_common = character.isascii() or character in _COMMON_LETTERS + _COMMON_LETTERS.upper()
        return character if is_common else rf"\anychar{{{character}}}{{{ord(character):04X}}}"

    # Two hyphens or apostrophes in a row would be set as one other sign.
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    return "{}".join("".join(map(one, part)) for part in re.split(r"(?<=-)(?=-)|(?<=')(?=')", plain))


def _parts(layout: Layout) -> Iterator[list[Column]]:
    """The columns, in as few parts of about equal width as fit the page. The summary's stay together."""
    room = _TEXT_WIDTH - max(map(_text_width, layout.labels)) - _GAP
    pieces = [*([column] for column in layout.groups), layout.summary]
    widths = [sum(map(_width, piece)) for piece in pieces]

    def starts(limit: float) -> list[int]:
        found, used = [0], 0.0
        for place, width in enumerate(widths):
            if used and used + width > limit:
                found, used = [*found, place], 0
            used += width
        return found

    while room > _GAP and len(starts(room - _GAP)) == len(starts(room)) and room > max(widths):
        room -= _GAP
    edges = starts(room)
    for start, stop in zip(edges, [*edges[1:], len(pieces)], strict=True):
        yield [*chain(*pieces[start:stop])]


def _width(column: Column) -> float:
    def digits(number: str) -> float:
        return len(number) + 2.5 * ("e" in number)

    # Bold is wider by an eighth.
    numbers = (max(1.12 * digits(cell.value) + cell.in_set, digits(cell.spread) + 1.2) for cell in column.cells)
    return _GAP + max(_text_width(column.heading), _DIGIT * max(numbers))


def _text_width(text: str) -> float:
    """A letter beyond the Latin ones may be set as its code point."""
    return sum(40 if ord(one) >= 0x250 else _CAPITAL if one.isupper() else _DIGIT for one in text)


def _tabular(layout: Layout, columns: list[Column]) -> list[str]:
    """A spread has a line of its own under its mean, which keeps the columns narrow."""
    lines = []
    for place, (label, mark) in enumerate(zip(layout.labels, layout.marks, strict=True)):
        cells = [column.cells[place] for column in columns]
        lines.append([escaped(label) + f"$^{{{mark}}}$" * bool(mark), *map(_value, cells)])
        if any(cell.spread for cell in cells):
            lines.append(["", *(cell.spread and rf"{{\scriptsize${{\pm}}{_number(cell.spread)}$}}" for cell in cells)])
    heading, *rows = (" & ".join(line) + r" \\" for line in [["Model", *(escaped(c.heading) for c in columns)], *lines])
    begin = rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}l{'r' * len(columns)}}}"
    return [begin, r"\toprule", heading, r"\midrule", *rows, r"\bottomrule", r"\end{tabular*}"]


def _value(cell: Cell) -> str:
    if not cell.value:
        return "--"
    number = f"${_number(cell.value)}$"
    return (rf"\textbf{{\boldmath{number}}}" if cell.is_best else number) + r"\rlap{$^{*}$}" * cell.in_set


def _number(text: str) -> str:
    return re.sub(r"e(.*)", r"{\\times}10^{\1}", text).replace("<", "{<}")
