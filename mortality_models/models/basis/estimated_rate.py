"""The long-term rate of improvement that the data suggests: that of `local_trend`'s filter, far ahead."""

from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import alignment
from mortality_models.models.basis.smoothing import AgeSmoother
from mortality_models.models.families.local_trend.dynamics import Dynamics
from mortality_models.models.numerics.sexes import couples

YEARS_AHEAD = 30, 60
_PRIOR_NUDGE = 1e-4


def estimated_rate(calm: MortalityData) -> Array:
    """The yearly fall of death rates, shaped (series, age). It is the same for both sexes, and never negative."""
    return _as_rate(_log_fall(calm, Dynamics()))


def rate_with_prior_share(calm: MortalityData) -> tuple[Array, Array]:
    """Also how much of a change in the filter's prior rate would reach it: all of it where the floor of 0 holds."""
    nudged = Dynamics(first_improvement=tuple(prior + _PRIOR_NUDGE for prior in Dynamics().first_improvement))
    fall = _log_fall(calm, Dynamics())
    return _as_rate(fall), np.where(fall > 0, ((_log_fall(calm, nudged) - fall) / _PRIOR_NUDGE).clip(0, 1), 1.0)


def _as_rate(log_fall: Array) -> Array:
    return np.asarray(-np.expm1(-log_fall.clip(min=0)))


# It takes seconds on a large panel, so a sweep has it worked out while it waits for its workers.
@cached(LRUCache(64), key=lambda calm, dynamics: (calm.fingerprint, dynamics), lock=Lock())
def _log_fall(calm: MortalityData, dynamics: Dynamics) -> Array:
    # Loading SciPy's splines would slow every command that only forecasts.
    from mortality_models.models.families.local_trend.filter import TrendFilter

    source = calm.reference or calm
    trend, (first, last) = TrendFilter(source.trimmed_years(), dynamics), map(source.steps_in, YEARS_AHEAD)
    *_, state = trend.states()
    logs = trend.forecast(state, last)
    fall = (logs[..., first] - logs[..., last]) / (source.year_step * (last - first))
    if calm.reference:
        fall = alignment(calm, calm.reference).of_changes(fall[..., None])[..., 0]
    females, males = couples(calm.series)
    fall[females] = fall[males] = (fall[females] + fall[males]) / 2
    return np.asarray(fall @ AgeSmoother().matrix(calm.mid_ages).T)
