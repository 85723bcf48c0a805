"""Tests of what an ARIMA model assumes. Each is empty where the values are too few or all the same."""

import warnings

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.models.indices.arma_process import Differences

_FEWEST_VALUES = 4


def stationarity(index: Array, d: int) -> dict[str, float]:
    """The KPSS test of the index differenced `d` times. A low p-value rejects; it is tabulated from 0.01 to 0.1."""
    from statsmodels.tsa.stattools import kpss

    times = np.flatnonzero(np.isfinite(index))
    values = Differences(times, d).matrix @ index[times]
    if len(values) < _FEWEST_VALUES or np.ptp(values) <= 1e-10 * np.abs(index[times]).max():
        return {}
    with warnings.catch_warnings(action="ignore"):
        # The short lag rule of the test's authors. Longer ones leave it no power on a few decades.
        statistic, p_value, *_ = kpss(values, nlags=int(4 * (len(values) / 100) ** 0.25))
    return {"statistic": float(statistic), "p_value": float(p_value)}


def normality(residuals: Array) -> dict[str, float]:
    """The Shapiro-Wilk test. A low p-value rejects Gaussian innovations."""
    from scipy.stats import shapiro

    if len(residuals) < _FEWEST_VALUES or np.ptp(residuals) == 0:
        return {}
    statistic, p_value = shapiro(residuals / np.ptp(residuals))
    return {"statistic": float(statistic), "p_value": float(p_value)}
