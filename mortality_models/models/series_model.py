"""The base of models that treat each population and sex on its own."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData, span_of
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.jump_off import AnchoredModel


class SeriesModel(AnchoredModel):
    """Fits one series at a time, over the years from its own first to its own last."""

    @abstractmethod
    def estimate_series(self, data: MortalityData, context: Context) -> Estimate:
        """Learn from data with one series. `fitted` is shaped (age, year)."""

    @abstractmethod
    def project_series(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        """Log rates shaped (path, age, step)."""

    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        fitted, parts = np.full(data.shape, np.nan), {}
        for number, span, alone in _each_series(data):
            part = parts[str(data.series[number])] = self.estimate_series(alone, context)
            fitted[number, :, span] = part.fitted
        likelihoods = [part.log_likelihood for part in parts.values() if part.log_likelihood is not None]
        return Estimate(
            fitted,
            arrays={},
            n_parameters=sum(part.n_parameters for part in parts.values()),
            n_index_parameters=sum(part.n_index_parameters for part in parts.values()),
            log_likelihood=sum(likelihoods) if likelihoods else None,
            n_observations=sum(part.n_observations or 0 for part in parts.values()) or None,
            parts=parts,
        )

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        return np.stack(np.broadcast_arrays(*self._paths_of_each(estimate, data, steps, noise)), axis=1)

    def path_deviations(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise, cells: Cells) -> Array:
        """A series at a time, whose paths stay in the processor's cache."""
        paths, points = (self._paths_of_each(estimate, data, steps, own) for own in (noise, Noise()))
        found = [cells.of(own) - cells.of(point) for own, point in zip(paths, points, strict=True)]
        return np.stack(np.broadcast_arrays(*found), axis=1)

    def _paths_of_each(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Iterator[Array]:
        for number, span, alone in _each_series(data):
            behind = len(data.years) - span.stop
            part = estimate.parts[str(data.series[number])]
            yield self.project_series(part, alone, behind + steps, noise)[..., behind:]


def _each_series(data: MortalityData) -> Iterator[tuple[int, slice, MortalityData]]:
    for number, usable in enumerate(data.usable):
        span = span_of(usable.any(axis=0))
        yield number, span, data.take(series=slice(number, number + 1), years=span)
