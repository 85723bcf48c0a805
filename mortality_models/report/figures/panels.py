"""Panels and choices that several figures share."""

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.evaluation.metrics import INTERVAL_LEVEL
from mortality_models.life_tables.key_figures import PENSION_AGE
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.axes import Axis
from mortality_models.report.drawing.figure import ColourScale, Figure, Panel, Stretch, Trace
from mortality_models.report.wording import age_label

# Up to so many series each have their own panels. Of more, nobody would read them all, so a few stand as examples.
MOST_SERIES, _EXAMPLES = 24, 4
AGE_BY_YEAR = "Age upwards, calendar year across"
HEATMAP_AXES = [("Year", "Age")]
RATE_BY_YEAR = "{unit} by year, on a log scale unless it starts at zero"
_PAST_YEARS = 30
_TELLING_AGES = (0, 40, 65, 85)


def series_shown(data: MortalityData) -> range:
    return range(len(data.series) if len(data.series) <= MOST_SERIES else _EXAMPLES)


def shock_stretches(data: MortalityData, is_shock: Array) -> list[Stretch]:
    """Each run of shock years, from a mask of the data's years, as a stretch of a time axis."""
    edges = np.flatnonzero(np.diff(np.r_[False, is_shock, False])).reshape(-1, 2)
    return [(start, stop) for start, stop in (data.years[0] - 0.5 + data.year_step * edges).tolist()]


def ages_shown(data: MortalityData) -> list[int]:
    """The positions of up to four ages: the usual ones where the data has them, else spread over those it has."""
    positions = np.searchsorted(data.ages, _TELLING_AGES, side="right") - 1
    if positions[0] < 0 or len(set(positions)) < len(positions) or data.ages[-1] < _TELLING_AGES[-1]:
        # The highest ages often have hardly any deaths.
        last = np.flatnonzero(data.ages <= max(95, data.ages[len(data.ages) // 2]))[-1]
        positions = np.linspace(0, last, len(_TELLING_AGES)).round().astype(int)
        # The pension age takes the place of the inner age nearest to it.
        pension = np.searchsorted(data.ages, PENSION_AGE)
        if 0 < pension < last:
            positions[1 + np.abs(positions[1:-1] - pension).argmin()] = pension
    return np.unique(positions).tolist()


def mid_years(data: MortalityData, years: Array | None = None) -> Array:
    return (data.years if years is None else years) + (data.year_step - 1) / 2


def heatmap(data: MortalityData, series: int, values: Array, scale: ColourScale, shocks: Array) -> Panel:
    """`values` is shaped (age, year). An age group is as tall as it is wide."""
    top = round(2 * data.mid_ages[-1] - data.ages[-1] + 1)
    heights = np.diff(data.ages, append=top)
    image = scale.image(values.repeat(heights, axis=0), (data.rates[series] == 0).repeat(heights, axis=0))
    years, ages = Axis(data.years[0] - 0.5, data.last_year + 0.5, whole=True), Axis(data.ages[0], top, whole=True)
    return Panel(str(data.series[series]), years, ages, image=image, shocks=shock_stretches(data, shocks[series]))


def residual_figure(title: str, caption: str, data: MortalityData, log_rates: Array, shocks: Array) -> Figure:
    """Heatmaps of the observed log rates less these."""
    errors = (observed_logs(data) - log_rates)[series_shown(data)]
    sizes = np.abs(errors[np.isfinite(errors)])
    limit = max(float(np.percentile(sizes, 98)) if len(sizes) else 0, 0.01)
    scale = ColourScale(Axis(-limit, limit), colours.DIVERGING, "log of observed over model")
    panels = [heatmap(data, series, table, scale, shocks) for series, table in enumerate(errors)]
    return Figure(
        title,
        AGE_BY_YEAR,
        panels,
        caption,
        scale=scale,
        swatches=swatches(data),
        per_series=1,
        axis_labels=HEATMAP_AXES,
    )


def observed_logs(data: MortalityData) -> Array:
    """NaN where nobody died or nothing is known."""
    return np.asarray(np.log(np.where(data.rates > 0, data.rates, np.nan)))


def swatches(data: MortalityData) -> dict[str, str]:
    kinds = {"no deaths": (data.rates == 0, colours.EMPTY), "missing or left out": (~data.usable, colours.UNKNOWN)}
    return {label: colour for label, (cells, colour) in kinds.items() if cells[series_shown(data)].any()}


def fans(data: MortalityData, years: Array, rates: Array, bounds: tuple[Array, Array], shocks: Array) -> list[Panel]:
    """For each series and some ages, a forecast and its interval, among the observed rates of those years."""
    near = (data.years >= years[0] - _PAST_YEARS) & (data.years <= years[-1])
    # One period alone would make a line and bands of no width.
    ahead = mid_years(data, years) if len(years) > 1 else mid_years(data, years) + np.array([-0.4, 0.4])
    panels = []
    for series in series_shown(data):
        marks = shock_stretches(data, shocks[series] & near)
        for age in ages_shown(data):
            point, lower, upper = (np.broadcast_to(1000 * v[series, age], ahead.shape) for v in (rates, *bounds))
            observed = 1000 * data.rates[series, age, near]
            traces = [
                Trace("band", ahead, lower, colours.BAND, f"{INTERVAL_LEVEL:.0%} interval", upper),
                Trace("dots", mid_years(data)[near], observed, colours.INK, "observed"),
                Trace("bold", ahead, point, colours.BLUE, "forecast"),
            ]
            title = f"{data.series[series]}, age {age_label(data, age)}"
            # With few deaths the rates or their bounds reach zero, which a log scale cannot show.
            sparse = bool((observed == 0).any() or (lower < point / 20).any())
            panels.append(
                Panel.of(title, traces, divide=years[0] - 0.5, shocks=marks, log=not sparse, from_zero=sparse)
            )
    return panels
