"""The second moments of an ARIMA process that is observed in some years only."""

from math import factorial
from operator import mul

import numpy as np

from mortality_models.data.mortality_data import Array

# Keeps the covariance of a process on the edge of a unit root positive definite.
_JITTER = 1e-11


class Differences:
    """Differences of order `d` between the known `times`. With no gap they are the ordinary ones."""

    def __init__(self, times: Array, d: int) -> None:
        self.matrix = np.eye(len(times))
        for order in range(1, d + 1):
            self.matrix = np.diff(self.matrix, axis=0) / (times[order:] - times[:-order])[:, None]
        self.matrix *= factorial(d)
        periods = np.arange(times[-1] + 1)
        sums = np.linalg.matrix_power(np.tri(len(periods)), d)
        # How each difference is made of the stationary process. Only gaps make it more than a selection.
        self._mixture = (self.matrix @ sums[times])[:, d:] if len(times) < len(periods) else None
        self._lags = np.abs(periods[d:, None] - periods[d:])

    def factor(self, ar_partials: Array, ma_partials: Array) -> Array:
        """The lower triangular matrix that turns independent unit innovations into these differences."""
        covariance = autocovariances(ar_partials, ma_partials, len(self._lags))[self._lags]
        if self._mixture is not None:
            covariance = self._mixture @ covariance @ self._mixture.T
        covariance.flat[:: len(covariance) + 1] *= 1 + _JITTER
        return np.linalg.cholesky(covariance)


def coefficients(partials: Array) -> list[float]:
    """The autoregression with these partial autocorrelations. Any values within (-1, 1) give a stationary one."""
    found: list[float] = []
    for partial in partials.tolist():
        found = [a - partial * b for a, b in zip(found, reversed(found), strict=True)] + [partial]
    return found


def autocovariances(ar_partials: Array, ma_partials: Array, count: int) -> Array:
    """At the lags from 0, for innovations of unit variance."""
    p, q = len(ar_partials), len(ma_partials)
    values = [1 / float(np.prod(1 - ar_partials**2))]
    ar: list[float] = []
    for lag in range(1, count + q):
        if lag <= p:
            ar = coefficients(ar_partials[:lag])
        values.append(sum(map(mul, ar, reversed(values))))
    ma = np.array([-1.0, *coefficients(ma_partials)])
    return np.convolve(values[q:0:-1] + values, np.correlate(ma, ma, "full"), "valid")
