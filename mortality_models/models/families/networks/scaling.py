"""How a table of log rates is scaled and labelled for a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.families.networks.training_settings import Target

# The size of a typical change in a log rate over some years. Networks learn best from numbers near one.
CHANGE_SCALE = 0.2
_SEX_INDICATOR = {"female": 0.0, "total": 0.5, "male": 1.0}


@dataclass(frozen=True)
class Scaling:
    """Everything here comes from the training data alone. Labels broadcast to (origin, series, age)."""

    data: MortalityData
    # The log rates that windows are cut from, shaped (series, age, year).
    history: Array
    target: Target
    change_scale: float

    def window_features(self, windows: Array) -> tuple[Array, ...]:
        """Each age's scaled window, shaped (row, lag, 1), and its sex indicator."""
        return self.scaled(windows).reshape(-1, windows.shape[-1], 1), *columns(windows, self.sex_indicator)

    def surface_features(self, windows: Array) -> tuple[Array, ...]:
        """Each series' windows as they are given, shaped (row, lag, age), and the numbers of its sex and population."""
        return windows.reshape(-1, *windows.shape[2:]).mT, *columns(windows[:, :, :1], self.sex, self.population)

    def cell_features(self, windows: Array, positions: Array) -> tuple[Array, ...]:
        """Each cell's scaled year, and the numbers of its age, sex and population."""
        return columns(windows, self.scaled_year(positions), self.age, self.sex, self.population)

    @cached_property
    def centre(self) -> float:
        return float(self.history.max() + self.history.min()) / 2

    @cached_property
    def half_range(self) -> float:
        return float(np.ptp(self.history)) / 2 or 1.0

    def scaled(self, logs: Array) -> Array:
        """Min-max scaling to the range from -1 to 1."""
        return (logs - self.centre) / self.half_range

    @property
    def output_scale(self) -> float:
        return self.half_range if self.target == "levels" else self.change_scale

    def offset(self, windows: Array) -> Array | float:
        """A log rate is this plus `output_scale` times an output, and for corrections plus the expected change."""
        return self.centre if self.target == "levels" else windows[..., -1:]

    def changes(self, windows: Array) -> Array:
        """Each year of a window, measured from its last."""
        return (windows - windows[..., -1:]) / self.change_scale

    def gaps(self, windows: Array) -> Array:
        """How far each series lies above the mean of its sex."""
        same_sex = self.sex == self.sex.T
        return windows - np.einsum(
            "ij,ojal->oial", same_sex / same_sex.sum(axis=1, keepdims=True), windows, optimize=True
        )

    def scaled_year(self, positions: Array) -> Array:
        return (2 * positions / (len(self.data.years) - 1) - 1)[:, None, None]

    @cached_property
    def age_profile(self) -> Array:
        return self.scaled(self.history.mean(axis=(0, 2)))

    @property
    def age(self) -> Array:
        return np.arange(len(self.data.ages))

    @property
    def sex(self) -> Array:
        return np.unique([series.sex for series in self.data.series], return_inverse=True)[1][:, None]

    @property
    def population(self) -> Array:
        return np.array([[self.data.populations.index(series.population)] for series in self.data.series])

    @property
    def sex_indicator(self) -> Array:
        return np.array([[_SEX_INDICATOR[series.sex]] for series in self.data.series])

    @property
    def counts(self) -> tuple[int, int, int]:
        """The number of ages, sexes and populations."""
        return len(self.data.ages), int(self.sex.max()) + 1, len(self.data.populations)


def columns(windows: Array, *labels: Array) -> tuple[Array, ...]:
    """Each label as one column, with a row for each origin, series and age of `windows`."""
    return tuple(np.broadcast_to(label, windows.shape[:3]).reshape(-1, 1) for label in labels)
