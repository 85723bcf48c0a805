"""The expected passing excess of each year, by a Gaussian-sum filter. docs/shocks.md states the model.

In each band of ages, log standardised mortality is level + excess + noise. Every year is of one kind, the same in all
bands. Arrays are shaped (..., population, band, history). A history is the last year's kind, or between `_advanced` and
`_merged` the kinds of the last two years.
"""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.data.shocks.standardised import Standardised

# All ages, and those at which a war shows though it may hide in the deaths of all ages.
BANDS = ((0, np.inf), (15, 45))
# Standard deviations of a year, by band. The young adults' level is loose, as their waves may last: overdoses do.
_NOISE, _LEVEL_SHOCK = np.array([0.013, 0.03]), np.array([0.008, 0.1])
_SLOPE_SHOCK, _USUAL_SLOPE, _SLOPE_KEPT = 0.002, -0.017, 0.95
# The share of the excess that is left after a year, and the standard deviation of that share.
_EXCESS_KEPT, _EXCESS_KEPT_ERROR = 0.7, 0.3
# The chances of the last year's kind (rows) being followed by each: calm, after a lasting step, after a break in the
# data, epidemic, war. The years after a step or a break are kinds of their own, or merging would forget it before the
# evidence for it had come.
_CHANCES = np.array(
    [
        [0.966, 0.001, 1e-6, 0.03, 0.003],
        [0.097, 0.87, 1e-6, 0.03, 0.003],
        [0.096, 0.001, 0.87, 0.03, 0.003],
        [0.296, 0.001, 1e-6, 0.7, 0.003],
        [0.199, 0.001, 1e-6, 0.1, 0.7],
    ]
)
# By kind: the standard deviation of the level's step. By band and kind: the mean and size of the excess's jump.
_STEP = np.array([0, 0.08, 0.5, 0, 0])
_FIRST_JUMP, _LATER_JUMP = np.array([[0, 0, 0, 0.08, 0.2], [0, 0, 0, 0.05, 0.7]]), np.array([0, 0, 0, 0.01, 0.01])
_JUMP_SIZE = np.array([[0, 0, 0, 0.07, 0.25], [0, 0, 0, 0.1, 0.6]])
_KINDS = len(_CHANCES)
# A year is read again in so many later ones.
_REVISED_FOR = 10
# No shock begins before so many years have set a trend.
_FIRST_YEARS = 3
# The years that show how restless a population is, and how many the sizes above count as.
_SCALE_YEARS, _PRIOR_YEARS = 30, 10
_ADVANCE = np.array([[1, 1, 0], [0, _SLOPE_KEPT, 0], [0, 0, _EXCESS_KEPT]])


class Passing(NamedTuple):
    """Shaped (population, band, year)."""

    excess: Array
    # The standard deviation of a calm year around its trend.
    scatter: Array
    # The standard error of `excess`, from the years up to each one.
    error: Array


class _Beliefs(NamedTuple):
    # Shaped (population, 1, history).
    chances: Array
    # Of the level, the slope, the excess, and the excess of each earlier year that is still revised.
    means: Array
    # Of those with the first three.
    covariances: Array


def passing_excess(seen: Standardised, onset: Array) -> Passing:
    """`seen` is shaped (population, band, year). `onset` multiplies each year's chance that a shock begins."""
    levels, sampling, deaths = seen
    scales = _scales(levels, sampling)
    # All ages include the young adults, and so their waves. Their least share so far is not that of a war.
    young = np.nan_to_num(np.fmin.accumulate(deaths[:, 1] / deaths[:, 0], axis=-1))
    wander = (scales * _LEVEL_SHOCK[:, None]) ** 2
    wander[:, 0] = np.maximum(wander[:, 0], young**2 * wander[:, 1])
    noise = (scales * _NOISE[:, None]) ** 2 + np.nan_to_num(sampling) ** 2
    excess, error = np.zeros((2, *levels.shape))
    beliefs = _first_beliefs(levels)
    has_begun = np.isfinite(levels[:, 0]).cumsum(axis=-1) > _FIRST_YEARS
    for year in range(levels.shape[-1]):
        beliefs = _advanced(beliefs, wander[..., year], onset[year] * has_begun[:, year])
        beliefs = _merged(_updated(beliefs, levels[..., year, None], noise[..., year, None]))
        latest = (beliefs.chances * beliefs.means[2:]).sum(axis=-1)[: year + 1]
        excess[..., year + 1 - len(latest) : year + 1] = np.moveaxis(latest[::-1], 0, -1)
        squares = beliefs.covariances[2, 2] + (beliefs.means[2] - latest[0, ..., None]) ** 2
        error[..., year] = np.sqrt((beliefs.chances * squares).sum(axis=-1).clip(min=0))
    return Passing(excess, np.sqrt(noise + wander), error)


def _scales(levels: Array, sampling: Array) -> Array:
    """How many times more than usual the years before each one strayed, as before antibiotics or among children."""
    padded = np.pad(levels[..., :-1], [(0, 0), (0, 0), (_SCALE_YEARS + 1, 0)], constant_values=np.nan)
    changes = np.ma.masked_invalid(np.lib.stride_tricks.sliding_window_view(np.diff(padded), _SCALE_YEARS, axis=-1))
    deviation = 1.4826 * np.ma.median(abs(changes - _USUAL_SLOPE), axis=-1)
    usual = (2 * _NOISE**2 + _LEVEL_SHOCK**2)[:, None]
    seen = (deviation.filled(0) ** 2 - 2 * np.nan_to_num(sampling) ** 2) / usual
    count = changes.count(axis=-1)
    return np.sqrt(((count * seen + _PRIOR_YEARS) / (count + _PRIOR_YEARS)).clip(min=1))


def _first_beliefs(levels: Array) -> _Beliefs:
    shape = (*levels.shape[:2], _KINDS)
    chances, means = np.zeros((len(levels), 1, shape[-1])), np.zeros((3 + _REVISED_FOR, *shape))
    covariances = np.zeros((len(means), 3, *shape))
    chances[..., 0], means[1] = 1, _USUAL_SLOPE
    covariances[0, 0], covariances[1, 1] = 100, _SLOPE_SHOCK**2 / (1 - _SLOPE_KEPT**2)
    return _Beliefs(chances, means, covariances)


def _advanced(beliefs: _Beliefs, wander: Array, onset: Array) -> _Beliefs:
    """A year on, with each history continued by each kind. `wander` is the variance of the level's change."""

    def moved(states: Array) -> Array:
        return np.concatenate([np.einsum("ij,j...->i...", _ADVANCE, states[:3]), states[2:-1]])

    means = np.repeat(moved(beliefs.means), _KINDS, axis=-1)
    covariances = np.repeat(moved(np.einsum("ij,kj...->ki...", _ADVANCE, beliefs.covariances)), _KINDS, axis=-1)
    before, now = np.divmod(np.arange(_KINDS**2), _KINDS)
    means[1] += (1 - _SLOPE_KEPT) * _USUAL_SLOPE
    means[2] += np.where(before < now, _FIRST_JUMP[:, now], _LATER_JUMP[now])
    covariances[0, 0] += wander[..., None] + (_STEP[now] * (before != now)) ** 2
    covariances[1, 1] += _SLOPE_SHOCK**2
    covariances[2, 2] += _JUMP_SIZE[:, now] ** 2 + (_EXCESS_KEPT_ERROR * means[3]) ** 2
    chances = _CHANCES[before, now] * np.where(before < now, onset[:, None, None], 1)
    return _Beliefs(np.repeat(beliefs.chances, _KINDS, axis=-1) * chances, means, covariances)


def _updated(beliefs: _Beliefs, seen: Array, noise: Array) -> _Beliefs:
    with_seen = beliefs.covariances[:, 0] + beliefs.covariances[:, 2]
    variance, is_seen = with_seen[0] + with_seen[2] + noise, np.isfinite(seen)
    miss, gain = np.nan_to_num(seen - beliefs.means[0] - beliefs.means[2]), is_seen * with_seen / variance
    fit = -0.5 * (is_seen * (miss**2 / variance + np.log(variance))).sum(axis=1, keepdims=True)
    logs = fit + np.log(beliefs.chances + 1e-300)
    chances = np.exp(logs - logs.max(axis=-1, keepdims=True)) + 1e-200
    covariances = beliefs.covariances - gain[:, None] * with_seen[:3]
    return _Beliefs(chances / chances.sum(axis=-1, keepdims=True), beliefs.means + gain * miss, covariances)


def _merged(beliefs: _Beliefs) -> _Beliefs:
    """Histories that end in the same kind become one, of the same mean and covariance."""
    chances, means, covariances = (one.reshape(*one.shape[:-1], _KINDS, -1) for one in beliefs)
    shares = chances / chances.sum(axis=-2, keepdims=True)
    mean = (shares * means).sum(axis=-2)
    apart = means - mean[..., None, :]
    return _Beliefs(chances.sum(axis=-2), mean, (shares * (covariances + apart[:, None] * apart[:3])).sum(axis=-2))
