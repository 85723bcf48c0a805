"""The data before any model: its rates over age and time, and where it is thin."""

from dataclasses import dataclass

import numpy as np

from mortality_models.data.amounts.wording import rate_unit
from mortality_models.data.mortality_data import Array, MortalityData, span_of
from mortality_models.data.shocks.wording import year_ranges
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.axes import Axis
from mortality_models.report.drawing.figure import ColourScale, Figure, Panel, Trace, on_one_scale
from mortality_models.report.figures.panels import (
    AGE_BY_YEAR,
    HEATMAP_AXES,
    ages_shown,
    heatmap,
    mid_years,
    series_shown,
    shock_stretches,
    swatches,
)
from mortality_models.report.wording import age_label, period_label, span


@dataclass(frozen=True)
class SeriesSummary:
    name: str
    years: str
    deaths: float | None
    observed: int
    empty: int
    # Cells with no rate, between the series' own first and last years.
    missing: int
    shocks: str


def series_summaries(data: MortalityData, shocks: Array) -> list[SeriesSummary]:
    summaries = []
    for number, series in enumerate(data.series):
        own = data.take(series=slice(number, number + 1), years=span_of(data.usable_years[number]))
        deaths = float(own.deaths[own.usable].sum()) if own.has_counts else None
        observed, empty, missing = (int(mask.sum()) for mask in (own.usable, own.rates == 0, ~own.usable))
        years, shock_years = (
            span(f"{own.years[0]}-{own.last_year}"),
            year_ranges(data.years[shocks[number]], data.year_step),
        )
        summaries.append(SeriesSummary(str(series), years, deaths, observed, empty, missing, shock_years))
    return summaries


def rate_heatmaps(data: MortalityData, shocks: Array) -> Figure:
    rates = 1000 * data.rates
    ends = np.percentile(rates[rates > 0], [0.1, 99.9])
    scale = ColourScale(Axis.around([ends], log=True, pad=0), colours.RISING, rate_unit(data).lower())
    return Figure(
        "Death rates by age and year",
        AGE_BY_YEAR,
        [heatmap(data, series, rates[series], scale, shocks) for series in series_shown(data)],
        "Where a band of one colour climbs to the right, the same rate is reached at a later age: mortality is "
        "falling. An upright streak is a bad year, and speckle is the noise of few deaths.",
        scale=scale,
        swatches=swatches(data),
        per_series=1,
        name="data-heatmap",
        axis_labels=HEATMAP_AXES,
    )


def age_curves(data: MortalityData) -> Figure:
    present = np.flatnonzero(data.usable_years.any(axis=0))
    years = np.unique(present[np.linspace(0, len(present) - 1, 3).round().astype(int)])
    panels = []
    for series in series_shown(data):
        # A series that starts late or ends early shows its nearest year instead.
        own = np.flatnonzero(data.usable_years[series])
        nearest = own[np.abs(own[:, None] - years).argmin(axis=0)]
        traces = [
            Trace("line", data.mid_ages, 1000 * data.rates[series, :, year], colour, label)
            for year, colour, label in zip(nearest, colours.EARLY_TO_LATE, ("first", "middle", "last"), strict=False)
        ]
        shown = ", ".join(period_label(data, year) for year in data.years[np.unique(nearest)])
        panels.append(Panel.of(f"{data.series[series]}: {shown}", traces, log=True))
    return Figure(
        "The age curve, early to late",
        f"{rate_unit(data)} on a log scale, by age",
        on_one_scale(panels),
        "The gap between the curves is the improvement at each age. Steps or spikes at round ages point to faults in "
        "the data. A break in a curve is a cell with no deaths or no data.",
        per_series=1,
        name="data-by-age",
        axis_labels=[("Age", rate_unit(data))],
    )


def year_curves(data: MortalityData, shocks: Array) -> Figure:
    ages, panels = list(zip(ages_shown(data)[::-1], colours.DISTINCT, strict=False)), []
    for series in series_shown(data):
        traces = [
            Trace("line", mid_years(data), 1000 * data.rates[series, age], colour, f"age {age_label(data, age)}")
            for age, colour in ages
        ]
        panels.append(
            Panel.of(str(data.series[series]), traces, shocks=shock_stretches(data, shocks[series]), log=True)
        )
    return Figure(
        "Some ages over time",
        f"{rate_unit(data)} on a log scale, by year",
        on_one_scale(panels),
        "A straight line is a steady pace of improvement, which is what Lee-Carter assumes. Where lines bend, models "
        "that favour recent years tend to do better.",
        per_series=1,
        name="data-by-year",
        axis_labels=[("Year", rate_unit(data))],
    )
