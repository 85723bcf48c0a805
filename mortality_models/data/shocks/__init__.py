"""Passing excess mortality, such as of a pandemic or a war. It is estimated from the given data alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import alignment
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import thresholds
from mortality_models.data.shocks.weights import weighed

# A year with less weight is called a shock year, and is not scored.
SHOCK_BELOW = 0.5


@dataclass(frozen=True, eq=False)
class Shocks:
    # Whether each year is a shock year, shaped (series, year).
    years: Array
    # The passing excess of log rates, shaped (series, age, period): in the data's last period, then in any that only
    # the reference has.
    excess: Array
    # The share of the excess that is left after one more period.
    persistence: float
    # The share of each year's excess that counts as real, and whether the model does not see the year at all.
    weights: Array
    hidden: Array
    # The whole excess of log rates, in the shape of the data. None if no rule asked for it, and from format 2.
    by_year: Array | None = None
    # The standard error of each series' `excess`. What does not pass of it lasts.
    error: Array | None = None
    reference: "Shocks | None" = None

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Shocks":
        """In format 2 a year was wholly in or out."""
        whole = {"weights": 1.0 - saved["years"], "hidden": saved["years"]}
        return cls(**whole | saved | {"reference": saved.get("reference") and cls.restored(saved["reference"])})

    @property
    def passing(self) -> Array:
        """What is taken out of each year's log rates."""
        return np.asarray((1 - self.weights[:, None]) * (0 if self.by_year is None else self.by_year))

    @property
    def is_by_degree(self) -> bool:
        """Whether any year counts in part."""
        return bool(((self.weights < 1) & ~self.hidden).any())

    def removed_from(self, data: MortalityData) -> MortalityData:
        """The data without its passing excess, and with no rule that would look for more."""
        if data.shock_rule.years == "none":
            return data
        return _without(data, self)

    def fading(self, steps: int) -> Array:
        """The excess in the periods after the data, shaped (series, age, step)."""
        known = np.minimum(np.arange(1, steps + 1), self.excess.shape[-1] - 1)
        return np.asarray(self.excess[..., known] * self._left(steps))

    def doubt(self, steps: int) -> Array:
        """The standard deviation of `fading`: the shock may end all at once in any year, and part of it may last."""
        left = self._left(steps)
        lasting = 0 if self.error is None else self.error[:, None, None] * (1 - left)
        return np.asarray(np.sqrt(self.excess[..., -1:] ** 2 * left * (1 - left) + lasting**2))

    def by_population(self, data: MortalityData) -> dict[str, list[int]]:
        """The shock years of each population that has any."""
        names = np.array([series.population for series in data.series])
        found = {name: data.years[self.years[names == name].any(axis=0)].tolist() for name in data.populations}
        return {name: years for name, years in found.items() if years}

    def _left(self, steps: int) -> Array:
        return np.asarray(self.persistence ** (np.arange(1, steps + 1) - self.excess.shape[-1] + 1).clip(min=0))


@lru_cache(maxsize=16)
def shocks_of(data: MortalityData) -> Shocks:
    """By the data's own rule."""
    rule = data.shock_rule
    if rule.years == "none":
        never = np.zeros_like(data.usable_years)
        return Shocks(never, np.zeros((*data.shape[:2], 1)), _persistence(data), 1.0 - never, never)
    given, theirs = _given_weights(data), shocks_of(data.reference) if data.reference else None
    return _measured(data, given, given == 0, theirs, estimate=rule.years == "auto" and not rule.by_thresholds)


def with_weights_of(shocks: Shocks, later: MortalityData, data: MortalityData) -> Shocks:
    """Those of `data`, were its years read as the `shocks` of other data read them."""
    same_series = np.array([[mine == other for other in later.series] for mine in data.series], dtype=float)
    same_year = np.equal.outer(later.years, data.years)
    lost, hidden = (same_series @ table @ same_year for table in (1 - shocks.weights, shocks.hidden))
    theirs = shocks_of(data.reference) if data.reference else None
    if data.reference and later.reference and shocks.reference:
        theirs = with_weights_of(shocks.reference, later.reference, data.reference)
    return _measured(data, np.where(lost > 0, 1 - lost, np.nan), hidden > 0, theirs)


def calm_part(data: MortalityData) -> MortalityData:
    """What a model is estimated on: the data without its passing excess."""
    return shocks_of(data).removed_from(data)


def suspected_shocks(data: MortalityData) -> dict[str, list[int]]:
    """The shock years that `auto` would find, by population."""
    return shocks_of(with_rule(data, lambda _: ShockRule("auto"))).by_population(data)


def with_rule(data: MortalityData, change: Callable[[ShockRule], ShockRule]) -> MortalityData:
    """The data and its reference, each with its rule changed."""
    reference = data.reference and with_rule(data.reference, change)
    return replace(data, shock_rule=change(data.shock_rule), reference=reference)


def by_thresholds(data: MortalityData, wanted: bool = True) -> MortalityData:
    """With the `auto` of format 2, or else with today's."""
    return with_rule(data, lambda rule: replace(rule, by_thresholds=wanted and rule.years == "auto"))


def _persistence(data: MortalityData) -> float:
    half_life = data.shock_rule.half_life
    return float(0.5 ** (data.year_step / half_life)) if half_life else 0.0


def _given_weights(data: MortalityData) -> Array:
    """Shaped (series, year), with NaN for other years. A period of several years has the least of theirs."""
    if data.shock_rule.by_thresholds:
        return np.where(thresholds.detect(data), 0, np.nan)
    weights = np.full(data.usable_years.shape, np.nan)
    for year, weight in data.shock_rule.given_weights.items():
        inside = (data.years <= year) & (year < data.years + data.year_step)
        weights[:, inside] = np.fmin(weights[:, inside], weight)
    return weights


def _measured(
    data: MortalityData, given: Array, hidden: Array, theirs: Shocks | None, *, estimate: bool = False
) -> Shocks:
    """A small population cannot show a shock clearly, so it also has its reference's, which are `theirs`."""
    persistence, count = _persistence(data), len(data.years)
    # The reference's whole excess in the data's years, and its passing one in those and any later ones.
    prior = borrowed = np.zeros(data.shape)
    if (reference := data.reference) and theirs and theirs.by_year is not None:
        aligned, same_year = alignment(data, reference), np.equal.outer(reference.years, data.years)
        hidden = hidden | (aligned.series @ theirs.hidden > 0.5) @ same_year
        lost = aligned.series @ ((1 - theirs.weights) * ~theirs.hidden) @ same_year
        given = np.fmin(given, np.where(lost > 0, 1 - lost, np.nan))
        start = (data.years[0] - reference.years[0]) // data.year_step
        periods = np.arange(start, max(len(reference.years), start + count))
        borrowed = aligned.of_changes(_carried_on(theirs.passing, reference, periods, persistence))
        prior = borrowed[..., :count] + aligned.of_changes((theirs.by_year - theirs.passing) @ same_year)
    hidden = hidden & data.usable_years
    weights, by_year, error = weighed(data, np.where(hidden, 0, given), prior, estimate=estimate)
    own = np.where(weights[:, None] < 1, (1 - weights[:, None]) * by_year - borrowed[..., :count], 0)
    excess = borrowed[..., count - 1 :] + _carried_on(own, data, np.arange(count - 1, borrowed.shape[-1]), persistence)
    return Shocks(weights < SHOCK_BELOW, excess, persistence, weights, hidden, by_year, error, theirs)


@lru_cache(maxsize=16)
def _without(data: MortalityData, shocks: Shocks) -> MortalityData:
    reference = data.reference and (shocks.reference or shocks_of(data.reference)).removed_from(data.reference)
    kept = np.where(shocks.hidden[:, None], 1, np.exp(-shocks.passing))
    adjusted = replace(data, rates=data.rates * kept, deaths=data.deaths * kept, reference=reference)
    return replace(adjusted.hide(shocks.hidden[:, None]), shock_rule=ShockRule())


def _carried_on(excess: Array, data: MortalityData, periods: Array, persistence: float) -> Array:
    """An excess of the data's years, in these periods. Where a series has no year, its latest one fades."""
    observed = np.where(data.usable_years, np.arange(len(data.years)), -1)
    latest = np.maximum.accumulate(observed, axis=1)[:, periods.clip(0, len(data.years) - 1)]
    left = np.where((latest >= 0) & (periods >= 0), persistence ** (periods - latest).clip(min=0), 0)
    return np.asarray(np.take_along_axis(excess, latest.clip(min=0)[:, None], axis=-1) * left[:, None])
