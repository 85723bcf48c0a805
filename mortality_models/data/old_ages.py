"""From death rates with holes and a last age to a schedule for the whole of life."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.life_table import life_expectancies, survivors
from mortality_models.data.log_rates import interpolate_rows
from mortality_models.data.mortality_data import Array, spanned

OLD_AGE = 80
LAST_AGE = 120
# The curve is fitted to at least so many years of age, and only to data that reaches the second figure.
_FITTED_SPAN, LOWEST_TOP_AGE = 20, 60
_FLATTEST_SLOPE, _TYPICAL_SLOPE, _STEEPEST_SLOPE = 0.07, 0.11, 0.3
_ITERATIONS = 6
# Data that ends before the first age cannot tell the slope of old age, and from the second age it can.
_SLOPE_UNKNOWN, _SLOPE_KNOWN = 85, 90
# Where it cannot, the curve aims at this rate at this age, which hardly differs between countries and years.
_PLATEAU_RATE, _PLATEAU_AGE = 0.75, 110.5
# The join looks at so many last age groups, whose ratio to the curve wanders by so much in a year of age.
_JOINED_GROUPS, _WANDERING = 10, 0.04
# Rates that are already near 1 level off so much higher than where they end.
_HEADROOM = 1.1


class Schedule(NamedTuple):
    """Death rates whose last axis is age. The open age has an infinite width."""

    rates: Array
    ages: Array
    widths: Array

    @property
    def top(self) -> int:
        """The age at which the closed groups end."""
        return int(self.ages[-1] + np.nan_to_num(self.widths[-1], posinf=0))

    @property
    def middles(self) -> Array:
        return np.asarray(self.ages + self.widths / 2)

    def part(self, ages: Array) -> "Schedule":
        return Schedule(self.rates[..., ages], self.ages[ages], self.widths[ages])


def closed(
    schedule: Schedule, close_from: int | None = None, exposure: Array | None = None, last_age: int = LAST_AGE
) -> Schedule:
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
    known = Schedule(rates, ages, widths)
    curve = _kannisto(known, exposure)
    tail = _joined(curve, known.part(kept & np.isfinite(widths)), schedule.top)
    if np.isnan(rates).any():
        filling = curve.at(known.middles)
        if is_whole:
            filling[..., -1] = tail.open_rate(ages[-1])
        rates = _interpolated(np.where(np.isnan(rates) & ((ages >= OLD_AGE) | np.isinf(widths)), filling, rates))
    if is_whole:
        return Schedule(rates, ages, widths)
    first_added = schedule.top if kept.all() else ages[~kept][0]
    added = np.arange(first_added, max(last_age, first_added) + 1)
    return Schedule(
        np.concatenate([rates[..., kept], tail.at(added + 0.5)], axis=-1),
        np.r_[ages[kept], added],
        np.r_[widths[kept], np.ones(len(added) - 1), np.inf],
    )


def first_age_read(schedule: Schedule, kept: int) -> int:
    """The position from which rates with no holes have a say in the ages that `closed` adds to the first `kept`."""
    return max(min(int(_is_fitted(schedule).argmax()), kept - _JOINED_GROUPS - 1), 0)


def _is_fitted(schedule: Schedule) -> Array:
    ends = schedule.ages + schedule.widths
    return np.asarray(np.isfinite(ends) & (ends > min(OLD_AGE, schedule.top - _FITTED_SPAN)))


class _Curve(NamedTuple):
    """logit(m / ceiling) = level + slope (age - OLD_AGE), for each table."""

    level: Array
    slope: Array
    ceiling: Array | float = 1.0

    def at(self, ages: Array) -> Array:
        return self.ceiling / (1 + np.exp(-(self.level + self.slope * (ages - OLD_AGE)).clip(-30, 30)))

    def open_rate(self, age: int) -> Array:
        """The central rate of all who are past this age."""
        ages = np.arange(age, max(age, LAST_AGE) + 1)
        return 1 / life_expectancies(self.at(ages + 0.5), ages, np.ones(len(ages)))[..., 0]


def _kannisto(schedule: Schedule, exposure: Array | None) -> _Curve:
    """Poisson maximum likelihood by Fisher scoring, on all tables at once. Empty cells count as they are."""
    old = _is_fitted(schedule)
    rates, middles = schedule.rates[..., old], schedule.middles[old]
    if old.sum() < 2 or schedule.top < LOWEST_TOP_AGE:
        return _Curve(*np.full((2, *rates.shape[:-1], 1), np.nan))
    weights = _stationary_exposure(rates, schedule.widths[old]) if exposure is None else exposure[..., old]
    weights, rates = np.where(np.isfinite(rates), weights, 0), np.nan_to_num(rates)
    x = middles - OLD_AGE
    powers = np.vander(x, 3, increasing=True)
    with np.errstate(all="ignore"):
        level = np.log((weights * rates).sum(axis=-1) / (weights @ np.exp(_TYPICAL_SLOPE * x)))[..., None]
        curve = _Curve(np.where(np.isfinite(level), level, np.nan), np.full_like(level, _TYPICAL_SLOPE))
        for _ in range(_ITERATIONS):
            fitted = curve.at(middles)
            spared = weights * (1 - fitted)
            # Each is summed over ages with the weights 1, x and x squared.
            gradient = np.split((spared * (rates - fitted)) @ powers, 3, axis=-1)
            information = np.split((spared * fitted * (1 - fitted)) @ powers, 3, axis=-1)
            centre = information[1] / information[0]
            turn = (gradient[1] - centre * gradient[0]) / (np.abs(information[2] - centre * information[1]) + 1e-9)
            turn = (curve.slope + turn).clip(_FLATTEST_SLOPE, _STEEPEST_SLOPE) - curve.slope
            shift = (gradient[0] / information[0]).clip(-1, 1)
            curve = _Curve(curve.level + shift - turn * centre, curve.slope + turn)
    return curve


def _joined(curve: _Curve, kept: Schedule, top: int) -> _Curve:
    """The curve, moved so that it goes on from where the kept rates end."""
    if not len(kept.ages):
        return curve
    last = kept.part(np.flatnonzero(kept.ages >= min(LOWEST_TOP_AGE, kept.ages[-1]))[-_JOINED_GROUPS:])
    fitted, age = curve.at(last.middles), last.middles[-1]
    rate = fitted[..., -1:] * _last_ratio(last.rates / fitted, last.widths)
    ceiling = np.maximum(_HEADROOM * rate, 1)
    level, slope = _logit(rate / ceiling), curve.slope
    if top < _SLOPE_KNOWN:
        aimed = ((_logit(_PLATEAU_RATE) - level) / (_PLATEAU_AGE - age)).clip(_FLATTEST_SLOPE, _STEEPEST_SLOPE)
        slope = aimed + (slope - aimed) * max(top - _SLOPE_UNKNOWN, 0) / (_SLOPE_KNOWN - _SLOPE_UNKNOWN)
    return _Curve(level - slope * (age - OLD_AGE), slope, ceiling)


def _last_ratio(ratios: Array, widths: Array) -> Array:
    """The last ratio itself where the rates are smooth, and nearer 1 the noisier they are: a local-level filter."""
    bends = np.diff(ratios, n=2) ** 2 / 6
    noise = np.nansum(bends, axis=-1) / np.isfinite(bends).sum(axis=-1).clip(min=1) + (ratios == 0).any(axis=-1)
    ratio, variance = np.ones(noise.shape), np.zeros(noise.shape)
    for column, width in zip(np.moveaxis(ratios, -1, 0), widths, strict=True):
        variance = variance + width * _WANDERING**2
        gain = np.isfinite(column) * variance / (variance + noise)
        ratio, variance = ratio + gain * (np.nan_to_num(column) - ratio), (1 - gain) * variance
    return ratio[..., None]


def _logit(share: Array | float) -> Array:
    return np.asarray(np.log(share / (1 - share)))


def _stationary_exposure(rates: Array, widths: Array) -> Array:
    """Where no exposure is known, the table's own survivors say how much each age should count."""
    return survivors(-np.expm1(-widths * np.nan_to_num(rates))) * widths


def _interpolated(rates: Array) -> Array:
    """Missing rates that lie between known ones, from their neighbours' logarithms."""
    known = np.isfinite(rates)
    if known.all():
        return rates
    logs = np.log(np.where(rates > 0, rates, np.nan)).reshape(-1, rates.shape[-1])
    interpolate_rows(logs)
    return np.where(spanned(known) & ~known, np.exp(logs).reshape(rates.shape), rates)
