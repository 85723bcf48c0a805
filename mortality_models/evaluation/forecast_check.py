"""How a standing forecast fared in the years that have since been observed, and whether one was a shock."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.evaluation.metrics import INTERVAL_LEVEL
from mortality_models.evaluation.scores import Prediction, Scores
from mortality_models.models.fit import Fit

# The chance that new years which behave like the past are flagged, shared among all series and years.
_FALSE_ALARMS = 0.01
_YEARS_OF_HISTORY, _FEWEST_CHANGES = 30, 5


@dataclass(frozen=True)
class YearCheck:
    population: str
    sex: str
    year: int
    # Observed over expected deaths, less one.
    excess: float
    shock: bool


@dataclass(frozen=True)
class ForecastCheck:
    metrics: dict[str, float]
    years: list[YearCheck]

    @property
    def shocks(self) -> list[YearCheck]:
        return [year for year in self.years if year.shock]


def check_forecast(fit: Fit, data: MortalityData) -> ForecastCheck | None:
    """Score the fit's forecast on the later years of `data`. None if `data` has no cell that it forecast."""
    old = fit.data
    series = [one for one in old.series if one in data.series]
    groups, old_groups = (list(zip(one.ages, one.age_widths, strict=True)) for one in (data, old))
    ages, old_ages = np.array([g in old_groups for g in groups]), np.array([g in groups for g in old_groups])
    on_same_grid = data.year_step == old.year_step and (data.years[0] - old.years[0]) % old.year_step == 0
    if not (series and ages.any() and on_same_grid):
        return None
    data = data.take([data.series.index(one) for one in series], ages)
    future = data.take(years=data.years > old.last_year)
    if not (future.rates > 0).any():
        return None
    forecast = fit.forecast_at_data_ages(data.last_year - old.last_year, INTERVAL_LEVEL)
    cells = np.ix_(np.array([old.series.index(one) for one in series]), old_ages, np.isin(forecast.years, future.years))
    rates, lower, upper = forecast.rates[cells], forecast.lower[cells], forecast.upper[cells]
    scores = Scores([Prediction(future, rates, fit.n_parameters, lower, upper)])
    observed = np.argwhere((future.rates > 0).any(axis=1))
    chance = _FALSE_ALARMS / len(observed)
    years = [_check_year(data.take([s]), old.last_year, future.years[t], rates[s, :, t], chance) for s, t in observed]
    return ForecastCheck(scores.overall, years)


def _check_year(data: MortalityData, origin: int, year: int, expected: Array, chance: float) -> YearCheck:
    """A shock lies far from the forecast and from the data's own trend. The first alone may be the model's bias."""
    now = int(np.searchsorted(data.years, year))
    people = _people(data, now, expected)
    with np.errstate(all="ignore"):
        # Each year's deaths in this year's population, as a log ratio to those expected now.
        at_risk = np.where(data.usable[0], people[:, None], 0)
        levels = np.log(np.nansum(at_risk * data.rates[0], axis=0) / (expected @ at_risk))
    check = YearCheck(*data.series[0], int(year), float(np.expm1(levels[now])), shock=False)
    past = np.flatnonzero(np.isfinite(levels) & (data.years <= origin))
    past = past[-max(data.steps_in(_YEARS_OF_HISTORY), _FEWEST_CHANGES) - 1 :]
    if len(past) <= _FEWEST_CHANGES:
        return check
    gaps, span, ahead = np.diff(past), past[-1] - past[0], now - past[-1]
    drift = (levels[past[-1]] - levels[past[0]]) / span
    volatility = np.sqrt(np.sum((np.diff(levels[past]) - drift * gaps) ** 2 / gaps) / (len(gaps) - 1))
    limit = stats.t.isf(chance / 2, len(gaps) - 1) * volatility * np.sqrt(ahead * (1 + ahead / span))
    off_trend = levels[now] - levels[past[-1]] - drift * ahead
    return replace(check, shock=bool(min(abs(levels[now]), abs(off_trend)) > limit))


def _people(data: MortalityData, now: int, expected: Array) -> Array:
    """The year's exposure by age or, where only rates are known, that of the forecast's life table."""
    usable, exposure = data.usable[0, :, now], data.exposure[0, :, now]
    if not np.isfinite(exposure[usable]).all():
        survivors = np.exp(-np.cumsum(np.append(0, expected * data.age_widths)))
        exposure = -np.diff(survivors) / expected
    return np.where(usable, exposure, 0)
