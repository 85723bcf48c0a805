"""The model confidence set of Hansen, Lunde and Nason: the rows that hold the best one with a given probability."""

import numpy as np

from mortality_models.data.mortality_data import Array

LEVEL, FEWEST_YEARS, RESAMPLES = 0.9, 6, 5000
# Rows whose errors agree to within this share in every year are one model, as on the leaderboard.
_SAME = 1e-3
# Set by simulation, so that the set holds the best row about as often as it claims: scripts/benchmarks/mcs.py.
_WIDENING = 4.0


def p_values(errors: Array, horizon: int, *, resamples: int = RESAMPLES, corrected: bool = True) -> Array:
    """Each row's p-value, from errors shaped (year, row).

    A year is resampled whole, with all its series and ages, and in a block with the years that follow it.
    """
    from arch.bootstrap import MCS

    originals = [next(m for m in range(n + 1) if _are_same(errors[:, m], own)) for n, own in enumerate(errors.T)]
    distinct, places = np.unique(originals, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(originals))
    years, means = len(errors), errors[:, distinct].mean(axis=0)
    # Drawing the means together is the same as widening their standard errors, for which arch has no setting.
    losses = errors[:, distinct] - means + means / (widening(years, horizon) if corrected else 1)
    found = MCS(losses, 1 - LEVEL, resamples, block_size(years, horizon), bootstrap="circular", seed=0)
    # A gap that is the same in every year has no variance, and so is certain.
    with np.errstate(divide="ignore", invalid="ignore"):
        found.compute()
    return np.asarray(found.pvalues["Pvalue"].sort_index().to_numpy(float)[places])


def in_set(p_values: Array) -> Array:
    return p_values > round(1 - LEVEL, 9)


def block_size(years: int, horizon: int) -> int:
    """Errors less than a horizon apart share shocks. A block of all the years would leave nothing to resample."""
    return min(horizon, years // 2)


def widening(years: int, horizon: int) -> float:
    """What standard errors are multiplied by. Resampling years that hold few whole forecasts understates them."""
    return 1 + _WIDENING * (min(horizon, years) - 0.5) / years


def _are_same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, rtol=_SAME, atol=0))
