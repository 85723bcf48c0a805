"""What every index forecaster is."""

from abc import abstractmethod

from mortality_models.data.mortality_data import Array
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.settings import Settings


class IndexForecaster(Settings):
    """Extends the time indices of any model. A subclass has a field `name` that holds its name as a Literal."""

    @abstractmethod
    def estimate(self, indices: Array, context: Context) -> Estimate:
        """Learn from indices shaped (index, year). Inner years may be NaN; the first and the last are known."""

    @abstractmethod
    def project(self, estimate: Estimate, steps: int, noise: Noise) -> Array:
        """The indices' future, shaped (path, index, step)."""

    @property
    def is_network(self) -> bool:
        return False
