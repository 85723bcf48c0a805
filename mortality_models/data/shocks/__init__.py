"""Passing excess mortality, such as of a pandemic or a war. It is estimated from the given data alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import alignment
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import thresholds
from mortality_models.data.shocks.record import Shocks as Shocks
from mortality_models.data.shocks.weights import weighed

# A year with less weight is called a shock year, and is not scored.
SHOCK_BELOW = 0.5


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


def completed(saved: Shocks, data: MortalityData) -> Shocks:
    """Format 2 saved neither the excess of every year nor the reference's shocks."""
    if saved.by_year is not None or data.shock_rule.years == "none":
        return saved
    found = with_weights_of(saved, data, data)
    return replace(saved, by_year=found.by_year, reference=found.reference)


def calm_part(data: MortalityData) -> MortalityData:
    """What a model is estimated on: the data without its passing excess."""
    return shocks_of(data).removed_from(data)


def suspected_shocks(data: MortalityData) -> dict[str, list[int]]:
    """The shock years that `auto` would find, by population."""
    return shocks_of(_with_rule(data, lambda _: ShockRule("auto"))).by_population(data)


def _with_rule(data: MortalityData, change: Callable[[ShockRule], ShockRule]) -> MortalityData:
    """The data and its reference, each with its rule changed."""
    reference = data.reference and _with_rule(data.reference, change)
    return replace(data, shock_rule=change(data.shock_rule), reference=reference)


def by_thresholds(data: MortalityData, wanted: bool = True) -> MortalityData:
    """With the `auto` of format 2, or else with today's."""
    return _with_rule(data, lambda rule: replace(rule, by_thresholds=wanted and rule.years == "auto"))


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
    their_error = np.zeros(len(data.series))
    if (reference := data.reference) and theirs and theirs.by_year is not None:
        aligned, same_year = alignment(data, reference), np.equal.outer(reference.years, data.years)
        hidden = hidden | (aligned.series @ theirs.hidden > 0.5) @ same_year
        lost = aligned.series @ ((1 - theirs.weights) * ~theirs.hidden) @ same_year
        given = np.fmin(given, np.where(lost > 0, 1 - lost, np.nan))
        start = (data.years[0] - reference.years[0]) // data.year_step
        periods = np.arange(start, max(len(reference.years), start + count))
        borrowed = aligned.of_changes(_carried_on(theirs.passing, reference, periods, persistence))
        prior = borrowed[..., :count] + aligned.of_changes((theirs.by_year - theirs.passing) @ same_year)
        their_error += 0 if theirs.error is None else aligned.series @ theirs.error
    hidden = hidden & data.usable_years
    weights, by_year, error = weighed(data, np.where(hidden, 0, given), prior, estimate=estimate)
    own = np.where(weights[:, None] < 1, (1 - weights[:, None]) * by_year - borrowed[..., :count], 0)
    excess = borrowed[..., count - 1 :] + _carried_on(own, data, np.arange(count - 1, borrowed.shape[-1]), persistence)
    return Shocks(
        weights < SHOCK_BELOW, excess, persistence, weights, hidden, by_year, np.maximum(error, their_error), theirs
    )


def _carried_on(excess: Array, data: MortalityData, periods: Array, persistence: float) -> Array:
    """An excess of the data's years, in these periods. Where a series has no year, its latest one fades."""
    observed = np.where(data.usable_years, np.arange(len(data.years)), -1)
    latest = np.maximum.accumulate(observed, axis=1)[:, periods.clip(0, len(data.years) - 1)]
    left = np.where((latest >= 0) & (periods >= 0), persistence ** (periods - latest).clip(min=0), 0)
    return np.asarray(np.take_along_axis(excess, latest.clip(min=0)[:, None], axis=-1) * left[:, None])
