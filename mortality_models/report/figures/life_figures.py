"""What an actuary reads first: life expectancy, observed and forecast, and the value of a pension."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import InputError
from mortality_models.evaluation.metrics import INTERVAL_LEVEL
from mortality_models.life_tables.key_figures import INTEREST, key_figures, pension_age
from mortality_models.models.fit import Fit
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Panel, Stretch, Trace
from mortality_models.report.figures.panels import mid_years, series_shown, shock_stretches

_ENDS = ("", "_lower", "_upper")
# With more of the past in view, the forecast would be a corner of its own figure.
_PAST_YEARS = 60


class Outlook(NamedTuple):
    """Period life expectancy of one series at one age: a value and its bounds for each period, past and future."""

    age: int
    values: Array
    # The position of the last observed value.
    latest: int | None


@dataclass(frozen=True)
class Valuation:
    """`cohort` and `annuity` are of those who are `age` in the first forecast year, with bounds: (series, 3)."""

    age: int
    interest: float
    # The number behind the bounds. With none they are NaN.
    paths: int
    cohort: Array
    annuity: Array
    years: Array
    # For each series: at birth, where the data has it, and at `age`.
    outlooks: list[list[Outlook]]

    @classmethod
    def of(cls, fit: Fit, horizon: int, paths: int) -> "Valuation":
        data = fit.data
        if not is_old_enough(data):
            raise InputError(f"The data has {data.extent}, too young to tell how long people live.")
        age = pension_age(fit)
        found = key_figures(fit, age=age, horizon=horizon, level=INTERVAL_LEVEL, paths=paths)
        cohort, annuity = (found.by_series[_with_bounds(name)].to_numpy() for name in ("cohort_expectancy", "annuity"))
        ages = sorted({age, *found.by_year["age"]})
        years = data.years[0] + data.year_step * np.arange(len(data.years) + data.steps_in(horizon))
        grid = [(*series, age, year) for series in data.series for age in ages for year in years]
        table = found.by_year.set_index(["population", "sex", "age", "year"]).reindex(grid)
        values = table[_with_bounds("expectancy")].to_numpy().reshape(len(data.series), len(ages), len(years), 3)
        outlooks = [[_outlook(*one, len(data.years)) for one in zip(ages, own, strict=True)] for own in values]
        return cls(age, INTEREST, paths, cohort, annuity, years, outlooks)


def life_expectancy(fit: Fit, valuation: Valuation) -> Figure:
    data = fit.data
    return Figure(
        "Period life expectancy",
        "Remaining years of life under each year's rates",
        [
            _panel(data, series, valuation.years, outlook, shock_stretches(data, fit.shocks.years[series]))
            for series in series_shown(data)
            for outlook in valuation.outlooks[series]
        ],
        "A summary of all ages at once: check that the forecast neither jumps nor changes pace without reason. "
        "While mortality falls, real cohorts live longer than this.",
        per_series=len(valuation.outlooks[0]),
        name="life-expectancy",
        axis_labels=[("Year", "Years of life")],
    )


def _with_bounds(name: str) -> list[str]:
    return [name + end for end in _ENDS]


def _outlook(age: int, values: Array, observed_periods: int) -> Outlook:
    observed = np.flatnonzero(np.isfinite(values[:observed_periods, 0]))
    return Outlook(age, values, int(observed[-1]) if len(observed) else None)


def _evened(widths: Array, reach: int = 3) -> Array:
    """A running mean, since the quantiles of few paths are ragged. The two ends stay as they are."""
    size = 2 * reach + 1
    return np.convolve(np.pad(widths, reach, "reflect", reflect_type="odd"), np.ones(size) / size, "valid")


def _panel(data: MortalityData, series: int, periods: Array, outlook: Outlook, shocks: list[Stretch]) -> Panel:
    years, ahead, (expectancy, *bounds) = mid_years(data, periods), periods > data.last_year, outlook.values.T
    lower, upper = (expectancy[ahead] + _evened((bound - expectancy)[ahead]) for bound in bounds)
    past = ~ahead & (periods > data.last_year - _PAST_YEARS)
    band = f"{INTERVAL_LEVEL:.0%} interval of the trend"
    traces = [
        Trace("band", years[ahead], lower, colours.BAND, band, upper),
        Trace("dots", years[past], expectancy[past], colours.INK, "observed"),
        Trace("bold", years[ahead], expectancy[ahead], colours.BLUE, "forecast"),
    ]
    drawn = [trace for trace in traces if np.isfinite(trace.y).any()]
    return Panel.of(
        f"{data.series[series]}, at {outlook.age or 'birth'}", drawn, divide=data.last_year + 0.5, shocks=shocks
    )
