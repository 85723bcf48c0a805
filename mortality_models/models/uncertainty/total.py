"""Every cause of a forecast's uncertainty together: its trend, a fading shock, and its parameters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.models.cells import Cells
from mortality_models.models.uncertainty.paths import deviation_batches
from mortality_models.models.uncertainty.spreads import PointForecast, Spread


class Uncertainty(NamedTuple):
    trend: PointForecast
    # The standard deviation of a shock's tail, shaped (series, age, step). None without one.
    tail: Array | None
    # How far each refit to resampled deaths lies from their mean, shaped (refit, series, age, step).
    refits: Array | None

    @property
    def spread(self) -> Spread:
        variance = self.trend.spread.trend**2 + (0 if self.tail is None else self.tail**2)
        if self.refits is not None:
            variance += np.square(self.refits).mean(axis=0)
        return self.trend.spread._replace(trend=np.sqrt(variance))

    def log_paths(self, point: Array, paths: int, seed: int, cells: Cells) -> Iterator[Array]:
        """Batches shaped (path, series, *cells)."""
        lingering, done = np.random.default_rng(seed).standard_normal(paths), 0
        centre, tail, refits = (None if grid is None else cells.of(grid) for grid in (point, self.tail, self.refits))
        for logs in deviation_batches(self.trend, paths, seed, cells):
            numbers = done + np.arange(len(logs))
            logs += centre
            if tail is not None:
                logs += np.multiply.outer(lingering[numbers], tail)
            if refits is not None:
                logs += refits[numbers % len(refits)]
            done += len(logs)
            yield logs
