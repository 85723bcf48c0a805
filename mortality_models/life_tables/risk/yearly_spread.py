"""How far all ages of a series move together in one year, as its own past shows.

A forecast's paths are sized age by age, on errors over ten years or so. In their first year they tie the ages together
more closely than real years do, and a one-year capital rests on just that.
"""

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.data.shocks.standardised import deaths_by_age, standardised
from mortality_models.models.basis.shock_tail import ShockTail
from mortality_models.models.fit import Fit
from mortality_models.models.uncertainty.history import growth, years_ahead

# The years that are looked at, and how many the paths' own spread counts as.
_YEARS, _PRIOR_YEARS = 30, 10
# A level is known about as well as the rate of so many years together.
_LEVEL_YEARS = 3


def with_past_spread(moves: Array, fit: Fit) -> Array:
    """Moves of log rates, shaped (outcome, series, age), with their mean over ages rescaled."""
    calm, tail = fit.calm, fit.basis.step(ShockTail)
    deaths = (deaths_by_age(calm) * (calm.periods_to_end <= _LEVEL_YEARS)).sum(axis=-1)
    shares = deaths / deaths.sum(axis=-1, keepdims=True).clip(min=1e-30)
    common = (moves * shares).sum(axis=-1)
    # Hidden last years and a fading excess make the next year less sure than one that follows a calm one.
    bridged = growth(years_ahead(calm, 1))[:, 0, 0] / growth(np.ones(1))
    lingering = (tail.carried.doubt(1)[..., 0] * shares).sum(axis=-1) ** 2 if tail else 0
    own = common.var(axis=0).clip(min=1e-12)
    seen, years = np.transpose([_seen(fit, number, own[number] / bridged[number]) for number in range(len(own))])
    variance = (years * (seen * bridged + lingering) + _PRIOR_YEARS * own) / (years + _PRIOR_YEARS)
    return np.asarray(moves + ((np.sqrt(variance / own) - 1) * common)[..., None])


def _seen(fit: Fit, series: int, expected: float) -> tuple[float, float]:
    """The variance of a calm year's underlying change, and how many years free of sampling noise it rests on."""
    levels, sampling, _ = (one[-_YEARS - 1 :] for one in standardised(fit.calm.take([series])))
    changes, weights = np.diff(levels), fit.shocks.weights[series, -_YEARS - 1 :]
    weights = (weights[1:] * weights[:-1])[is_known := np.isfinite(changes)]
    if weights.sum() < _LEVEL_YEARS:
        return 0.0, 0.0
    noise = np.average(sampling[1:][is_known] ** 2, weights=weights)
    variance = max(float(np.cov(changes[is_known], aweights=weights)) - 2 * noise, 0) + noise / _LEVEL_YEARS
    return variance, weights.sum() * (expected / (expected + 2 * noise)) ** 2
