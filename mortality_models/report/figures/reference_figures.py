"""The data against its reference population: actual over expected deaths, and the ratio that `relative` fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortality_models.data.amounts import as_given
from mortality_models.data.amounts.wording import by_weighting
from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import reference_rates
from mortality_models.evaluation.metrics import INTERVAL_LEVEL
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Panel, Trace, on_one_scale
from mortality_models.report.figures.panels import MOST_SERIES, mid_years, series_shown, shock_stretches

# A single age of a small population has too few deaths to show anything.
_AGE_BAND = 5
# An interval on fewer expected deaths is so wide that it would flatten all the others.
_FEWEST_EXPECTED = 3
_TAILS = (1 - INTERVAL_LEVEL) / 2, (1 + INTERVAL_LEVEL) / 2


class Ratios(NamedTuple):
    value: Array
    lower: Array
    upper: Array

    @classmethod
    def of_deaths(cls, actual: Array, expected: Array) -> "Ratios":
        """With the exact Poisson interval. The reference's rates are taken as certain."""
        from scipy.special import gammaincinv

        lower = np.where(actual > 0, gammaincinv(actual, _TAILS[0]), 0)
        expected = np.where(expected > 0, expected, np.nan)
        return cls(actual / expected, lower / expected, gammaincinv(actual + 1, _TAILS[1]) / expected)

    @classmethod
    def of_fit(cls, ratio: Array, log_deviation: Array) -> "Ratios":
        from scipy.special import ndtri

        return cls(ratio, *(ratio * np.exp(ndtri(tail) * log_deviation) for tail in _TAILS))


@dataclass(frozen=True)
class Experience:
    """Deaths or amounts shaped (series, age, year), in the cells that both the data and the reference have."""

    data: MortalityData
    actual: Array
    expected: Array
    # What one equivalent death is worth in each cell. By lives, 1.
    dispersion: Array
    # In the last year, shaped (series, age).
    fitted: Ratios | None

    @classmethod
    def of(cls, data: MortalityData, fitted: Ratios | None = None) -> "Experience":
        (deaths, exposure), rates = counts_of(data), reference_rates(data)
        given = as_given(data, data.weighting).exposure
        sizes = np.divide(given, exposure, out=np.ones(data.shape), where=(exposure > 0) & (given > 0))
        return cls(data, sizes * deaths * np.isfinite(rates), sizes * exposure * np.nan_to_num(rates), sizes, fitted)

    def summed(self, add_up: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Actual and expected equivalent deaths. Their ratio is that of the sums of amounts, and as noisy."""
        actual, expected, variance = map(add_up, (self.actual, self.expected, self.dispersion * self.expected))
        size = np.divide(variance, expected, out=np.ones(expected.shape), where=expected > 0)
        return actual / size, expected / size

    @property
    def totals(self) -> tuple[Array, Array]:
        return self.summed(lambda cells: cells.sum(axis=(1, 2)))

    @property
    def overall(self) -> Ratios:
        return Ratios.of_deaths(*self.totals)

    @property
    def fitted_overall(self) -> Array | None:
        """Each series' fitted ratio, averaged over its ages by their expected deaths."""
        weights = self.expected.sum(axis=2) / self.dispersion.max() + 1e-12
        return np.average(self.fitted.value, axis=1, weights=weights) if self.fitted else None


def by_age_and_year(experience: Experience, shocks: Array) -> Figure:
    data, groups = experience.data, []
    if len(data.series) > MOST_SERIES:
        groups += [(f"All {sex}", series) for sex, series in _by_sex(data).items()]
    groups += [(str(data.series[series]), np.array([series])) for series in series_shown(data)]
    pairs = [
        on_one_scale([_by_age(experience, name, series), _by_year(experience, name, series, shocks)])
        for name, series in groups
    ]
    what, counted = ("Deaths", "deaths") if data.weighting == "lives" else ("Amounts ceased", "equivalent deaths")
    return Figure(
        "Actual over expected" + (by_weighting(data) or " deaths"),
        f"{what} as a share of those that the reference's rates would give",
        [panel for pair in pairs for panel in pair],
        "A bar that misses 100% is a difference that chance does not explain. A slope over the years means that the "
        f"population drifts from its reference. Points with under {_FEWEST_EXPECTED} expected {counted} are left out."
        + " The fitted ratio is drawn towards 100% where deaths are few."
        * bool(experience.fitted),
        per_series=2,
        name=f"actual-over-expected-{data.weighting}",
        axis_labels=[(across, "Actual over expected") for across in ("Age", "Year")],
    )


def by_population(experience: Experience) -> Figure:
    (actual, expected), fitted, panels = experience.totals, experience.fitted_overall, []
    for sex, series in _by_sex(experience.data).items():
        ranked, places = series[np.argsort(experience.overall.value[series])], np.arange(1, len(series) + 1)
        traces = _observed(places, actual[ranked], expected[ranked])
        if fitted is not None:
            traces.append(Trace("dots", places, 100 * fitted[ranked], colours.ORANGE, "fitted ratio"))
        panels.append(Panel.of(sex.capitalize(), traces, unit="%"))
    return Figure(
        "Every population",
        f"Actual over expected {'deaths' if experience.data.weighting == 'lives' else 'amounts'} at all ages, from the "
        "lowest population to the highest",
        on_one_scale(panels),
        "Were all populations alike, about one bar in twenty would miss their common level.",
        name="actual-over-expected-populations",
        axis_labels=[("Population, by rank", "Actual over expected")],
    )


def _by_sex(data: MortalityData) -> dict[str, Array]:
    sexes = np.array([series.sex for series in data.series])
    return {sex: np.flatnonzero(sexes == sex) for sex in dict.fromkeys(sexes.tolist())}


def _by_age(experience: Experience, name: str, series: Array) -> Panel:
    ages = experience.data.mid_ages
    _, bands, sizes = np.unique(experience.data.ages // _AGE_BAND, return_inverse=True, return_counts=True)
    deaths = experience.summed(lambda cells: np.bincount(bands, cells[series].sum(axis=(0, 2))))
    traces = _observed(np.bincount(bands, ages) / sizes, *deaths)
    if experience.fitted and len(series) == 1:
        value, lower, upper = (100 * ratios[series[0]] for ratios in experience.fitted)
        traces.insert(0, Trace("band", ages, lower, colours.BAND, "interval of the fitted ratio", upper))
        traces.insert(1, Trace("bold", ages, value, colours.BLUE, "fitted ratio, in the last year"))
    return Panel.of(f"{name}, by age", traces, unit="%")


def _by_year(experience: Experience, name: str, series: Array, shocks: Array) -> Panel:
    data = experience.data
    deaths = experience.summed(lambda cells: cells[series].sum(axis=(0, 1)))
    marks = shock_stretches(data, shocks[series].mean(axis=0) > 0.5)
    return Panel.of(f"{name}, by year", _observed(mid_years(data), *deaths), shocks=marks, unit="%")


def _observed(across: Array, actual: Array, expected: Array) -> list[Trace]:
    value, lower, upper = Ratios.of_deaths(actual, np.where(expected >= _FEWEST_EXPECTED, expected, 0))
    return [
        Trace("dashed", across[[0, -1]], np.full(2, 100), colours.GREY),
        Trace("bars", across, 100 * lower, colours.GREY, f"{INTERVAL_LEVEL:.0%} interval", 100 * upper),
        Trace("dots", across, 100 * value, colours.INK, "actual over expected"),
    ]
