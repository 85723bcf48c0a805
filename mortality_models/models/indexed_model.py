"""The base of models that reduce a series to time indices and leave their future to an index forecaster."""

from abc import abstractmethod
from dataclasses import replace

from pydantic import Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.indices import Drift, Index
from mortality_models.models.indices.base import IndexForecaster
from mortality_models.models.series_model import SeriesModel


class IndexedModel(SeriesModel):
    index: Index = Field(Drift(), description="How the time indices are forecast")

    @abstractmethod
    def reduce(self, data: MortalityData, context: Context) -> Estimate:
        """Fit the age structure to one series. `arrays["indices"]` is shaped (index, year), NaN in missing years."""

    @abstractmethod
    def expand(self, estimate: Estimate, data: MortalityData, indices: Array, noise: Noise) -> Array:
        """Log rates shaped (path, age, step) from future indices shaped (path, index, step)."""

    @property
    def forecaster(self) -> IndexForecaster:
        return self.index

    @property
    def is_network(self) -> bool:
        return self.forecaster.is_network

    def estimate_series(self, data: MortalityData, context: Context) -> Estimate:
        structure = self.reduce(data, context)
        index = self.forecaster.estimate(structure.arrays["indices"], context)
        return replace(
            structure,
            n_index_parameters=structure.n_index_parameters + index.n_parameters,
            parts=structure.parts | {"index": index},
        )

    def project_series(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        return self.expand(estimate, data, self.forecaster.project(estimate.parts["index"], steps, noise), noise)
