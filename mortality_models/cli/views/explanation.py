"""The basis note, for the terminal."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from mortality_models.cli.views.output import heading, show, table
from mortality_models.cli.views.shocks import weights_parts
from mortality_models.data.mortality_data import Array
from mortality_models.data.shocks.table import weights_title
from mortality_models.evaluation.explanation.note import BasisNote
from mortality_models.evaluation.explanation.track_record import HORIZONS

_MOST_SERIES, _SIDE_BY_SIDE = 4, 2
_AGES = (0, 20, 40, 55, 65, 75, 85, 95)


def print_note(note: BasisNote) -> None:
    series, age = note.pension.series, note.pension.age
    parts: list[RenderableType] = [
        heading("Steps, from the model to the table"),
        _sentences([(f"{step.title}\n({step.whose})", step.sentence) for step, _ in note.steps]),
    ]
    if years := note.weighted_years:
        parts += [heading(weights_title(note.fit.data)), *weights_parts(years, note.fit.data)]
    if rates := _rates_by_age(note):
        parts += [heading("The estimated long-term rate, and the share of it that is prior"), rates]
    if np.isnan(note.final).all():
        parts.append(Text("Nothing is valued: the ages end too young, or the forecast diverges.", "yellow"))
    else:
        steps = [(step.title, figures) for step, figures in note.steps]
        varied = [("As handed over", note.final), *((one.title, one.figures) for one in note.sensitivities)]
        parts += [
            heading(f"Cohort life expectancy at {age} and the annuity, after each step", note.pension.caption),
            *_by_series(note, steps, (f"e{age}", "Annuity"), lambda row, _: [_shown(row[0]), _shown(row[1], 3)]),
            heading("Sensitivities"),
            *_by_series(note, varied, ("Annuity", "Move"), _with_move),
            _sentences([(one.title, one.sentence) for one in note.sensitivities if one.name != "tied_model"], "dim"),
        ]
    if note.track_record and (rows := note.track_record.table(by_series=len(series) <= _MOST_SERIES)):
        cells = [
            (label * (not n or label != rows[n - 1][0]), origin, *(_shown(error, sign="+") for error in errors))
            for n, (label, origin, errors) in enumerate(rows)
        ]
        parts += [
            heading("Track record: the same model and basis from earlier years", note.track_record.caption(age)),
            table(("Series", "Data to", *(f"{years} years on" for years in HORIZONS)), cells, labels=2),
        ]
    if len(series) > _MOST_SERIES:
        more = (
            f"Of {len(series)} series, {_MOST_SERIES} are shown. Choose others with --population, or all with --json."
        )
        parts.append(Text(more, "dim"))
    show(*parts, *(Text(gap, "yellow") for gap in note.gaps))


def _sentences(rows: list[tuple[str, str]], style: str = "") -> Table:
    grid = Table.grid(padding=(0, 2, 0 if style else 1, 0))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row), style=style)
    return grid


def _rates_by_age(note: BasisNote) -> Table | None:
    if not note.estimated_rate:
        return None
    (rates, prior), ages = note.estimated_rate, note.fit.data.ages
    shown = sorted({int(np.abs(ages - age).argmin()) for age in _AGES})
    rows = []
    for number, series in enumerate(note.pension.series[:_MOST_SERIES]):
        rows.append((str(series), "Rate", *(f"{rate:.2%}" for rate in rates[number, shown])))
        rows.append(("", "Prior", *(f"{share:.0%}" for share in prior[number, shown])))
    return table(("Series", "Age", *map(str, ages[shown])), rows, labels=2)


def _by_series(
    note: BasisNote, rows: list[tuple[str, Array]], titles: tuple[str, str], cells: Callable[[Array, Array], list[str]]
) -> Iterator[Table]:
    series = note.pension.series[:_MOST_SERIES]
    for first in range(0, len(series), _SIDE_BY_SIDE):
        shown = range(first, min(first + _SIDE_BY_SIDE, len(series)))
        headers = [
            text for n in shown for text in (f"{series[n].population[:14]}\n{series[n].sex}\n{titles[0]}", titles[1])
        ]
        lines = [(title, *(cell for n in shown for cell in cells(own[n], note.final[n]))) for title, own in rows]
        yield table(("", *headers), lines)


def _with_move(figures: Array, final: Array) -> list[str]:
    move = figures[1] / final[1] - 1
    return [_shown(figures[1], 3), f"{move:+z.2%}" if math.isfinite(move) else "-"]


def _shown(value: float, digits: int = 2, sign: str = "") -> str:
    return f"{value:{sign}z.{digits}f}" if math.isfinite(value) else "-"
