"""From death rates with holes and a last age to a schedule for the whole of life."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.life_table import group_outcomes, survivors
from mortality_models.data.log_rates import interpolate_rows
from mortality_models.data.mortality_data import Array, spanned

OLD_AGE = 80
LAST_AGE = 120
# The curve is fitted to at least so many years of age, and only to data that reaches the second figure.
_FITTED_SPAN, LOWEST_TOP_AGE = 20, 60
_TYPICAL_SLOPE, _STEEPEST_SLOPE = 0.11, 0.3
_ITERATIONS = 6


class Schedule(NamedTuple):
    """Death rates whose last axis is age. The open age has an infinite width."""

    rates: Array
    ages: Array
    widths: Array

    @property
    def top(self) -> int:
        """The age at which the closed groups end."""
        return int(self.ages[-1] + np.nan_to_num(self.widths[-1], posinf=0))


def closed(schedule: Schedule, close_from: int | None = None, exposure: Array | None = None) -> Schedule:
    """A schedule with no hole and an open last age. A table with too few rates to complete stays NaN.

    Kannisto's curve supplies the ages past a last age that is not open, the missing old ages, an open age with no
    deaths, and every age from `close_from`. Younger missing ages are interpolated.
    """
    rates, ages, widths = schedule
    kept = ages < (np.inf if close_from is None else close_from)
    is_whole = kept.all() and np.isinf(widths[-1])
    rates = np.where(np.isinf(widths) & (rates == 0), np.nan, rates)
    if is_whole and np.isfinite(rates).all():
        return schedule
    curve = _kannisto(Schedule(rates, ages, widths), exposure)
    # The open age's rate is about the curve's rate two years in.
    from_curve = curve.at(ages + np.where(np.isinf(widths), 2, widths / 2))
    rates = _interpolated(np.where(np.isnan(rates) & (ages >= OLD_AGE), from_curve, rates))
    if is_whole:
        return Schedule(rates, ages, widths)
    first_added = schedule.top if kept.all() else ages[~kept][0]
    added = np.arange(first_added, max(LAST_AGE, first_added) + 1)
    return Schedule(
        np.concatenate([rates[..., kept], curve.at(added + 0.5)], axis=-1),
        np.r_[ages[kept], added],
        np.r_[widths[kept], np.ones(len(added) - 1), np.inf],
    )


class _Curve(NamedTuple):
    """logit m = level + slope (age - OLD_AGE), for each table."""

    level: Array
    slope: Array

    def at(self, ages: Array) -> Array:
        return 1 / (1 + np.exp(-(self.level + self.slope * (ages - OLD_AGE)).clip(-30, 30)))


def _kannisto(schedule: Schedule, exposure: Array | None) -> _Curve:
    """Poisson maximum likelihood by Fisher scoring, on all tables at once. Empty cells count as they are."""
    ends = schedule.ages + schedule.widths
    old = np.isfinite(ends) & (ends > min(OLD_AGE, schedule.top - _FITTED_SPAN))
    rates, middles = schedule.rates[..., old], (schedule.ages + schedule.widths / 2)[old]
    if old.sum() < 2 or schedule.top < LOWEST_TOP_AGE:
        return _Curve(*np.full((2, *rates.shape[:-1], 1), np.nan))
    weights = _stationary_exposure(rates, schedule.widths[old]) if exposure is None else exposure[..., old]
    weights, rates = np.where(np.isfinite(rates), weights, 0), np.nan_to_num(rates)

    def total(values: Array) -> Array:
        return values.sum(axis=-1, keepdims=True)

    x = middles - OLD_AGE
    with np.errstate(all="ignore"):
        level = np.log(total(weights * rates) / total(weights * np.exp(_TYPICAL_SLOPE * x)))
        curve = _Curve(np.where(np.isfinite(level), level, np.nan), np.full_like(level, _TYPICAL_SLOPE))
        for _ in range(_ITERATIONS):
            fitted = curve.at(middles)
            gradient, information = weights * (rates - fitted) * (1 - fitted), weights * fitted * (1 - fitted) ** 2
            centre = total(information * x) / total(information)
            turn = total(gradient * (x - centre)) / (total(information * (x - centre) ** 2) + 1e-12)
            turn = (curve.slope + turn).clip(0, _STEEPEST_SLOPE) - curve.slope
            shift = (total(gradient) / total(information)).clip(-1, 1)
            curve = _Curve(curve.level + shift - turn * centre, curve.slope + turn)
    return curve


def _stationary_exposure(rates: Array, widths: Array) -> Array:
    """Where no exposure is known, the table's own survivors say how much each age should count."""
    dying, _ = group_outcomes(np.nan_to_num(rates), widths)
    return survivors(dying) * widths


def _interpolated(rates: Array) -> Array:
    """Missing rates that lie between known ones, from their neighbours' logarithms."""
    known = np.isfinite(rates)
    if known.all():
        return rates
    logs = np.log(np.where(rates > 0, rates, np.nan)).reshape(-1, rates.shape[-1])
    interpolate_rows(logs)
    return np.where(spanned(known) & ~known, np.exp(logs).reshape(rates.shape), rates)
