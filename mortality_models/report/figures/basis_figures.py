"""The basis note's figures: the waterfall of its steps, and the long-term rate by age."""

from typing import NamedTuple

import numpy as np

from mortality_models.evaluation.explanation.note import BasisNote
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Panel, Trace, on_one_scale
from mortality_models.report.figures.panels import series_shown

# The least width of a waterfall's scale, as a share of the annuity, so that a tiny step looks tiny.
_LEAST_RANGE = 0.01


class Bar(NamedTuple):
    title: str
    expectancy: float
    annuity: float
    # From the step before. NaN for the first row and the last, which are totals.
    move: float
    # Where it begins and ends, from 0 to 1.
    start: float
    end: float


def waterfall(note: BasisNote, series: int) -> list[Bar]:
    figures = np.array([step.figures[series] for step in note.steps])
    annuities = figures[:, 1]
    if np.isnan(annuities).all():
        return []
    low, high = np.nanmin(annuities), np.nanmax(annuities)
    size = max(high - low, _LEAST_RANGE * high)
    places = np.nan_to_num((annuities - low) / size * 0.75 + 0.22)
    moves, starts = (
        np.diff(annuities, prepend=np.nan),
        np.where(np.isnan(np.r_[np.nan, annuities[:-1]]), 0, np.r_[0, places[:-1]]),
    )
    bars = [
        Bar(step.note.title, *row)
        for step, row in zip(note.steps, np.c_[figures, moves, starts, places].tolist(), strict=True)
    ]
    return [*bars, bars[-1]._replace(title="Handed over", move=np.nan, start=0.0)]


def long_term_rate(note: BasisNote) -> Figure | None:
    if not note.estimated_rate:
        return None
    (rates, prior), data = note.estimated_rate, note.fit.data
    # The sexes of a population share their rate.
    firsts = {data.series[n].population: n for n in reversed(series_shown(data))}
    panels = [
        on_one_scale(
            [
                Panel.of(
                    f"{name}: {what}", [Trace("bold", data.mid_ages, 100 * values[n], colour)], unit="%", from_zero=True
                )
                for name, n in reversed(firsts.items())
            ]
        )
        for what, values, colour in (
            ("yearly fall of the death rate", rates, colours.BLUE),
            ("share that is prior", prior, colours.ORANGE),
        )
    ]
    return Figure(
        "The estimated long-term rate",
        "By age",
        [panel for pair in zip(*panels, strict=True) for panel in pair],
        "The prior's share is how much of a change in the assumed improvement would reach this rate. Near 100% the "
        "rate is our judgement, and near 0 it is your data's.",
        per_series=2,
        name="long-term-rate",
        axis_labels=[("Age", "Yearly fall"), ("Age", "Share")],
    )
