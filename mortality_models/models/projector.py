"""The part of a model that a fit relies on: validated settings, a way to estimate and a way to project."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from pydantic import Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import UnsuitableDataError
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.params import flatten
from mortality_models.settings import Settings

MIN_PERIODS = 3


class Projector(Settings):
    """Every model is a `Model`, which adds the fitting. A `Fit` needs only this, and so does not import that."""

    window: int | None = Field(None, ge=MIN_PERIODS, description="Fit to the last so many years only")

    formula: ClassVar[str] = ""

    @abstractmethod
    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        """Learn from `data`, whose first and last years have usable cells. Any other cell may be unknown."""

    @abstractmethod
    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        """Log rates of the periods after `data`, shaped (path, series, age, step).

        A model with no randomness of its own ignores `noise` and returns one path.
        """

    def check(self, data: MortalityData) -> None:
        """Raise UnsuitableDataError, with the reason, if this model cannot work with this kind of data."""

    @property
    def is_network(self) -> bool:
        """Whether fitting trains a network. Such trials may be given a GPU, and are stopped early when hopeless."""
        return False

    @property
    def formula_as_set(self) -> str:
        """The class's formula, unless these settings make it another."""
        return self.formula

    @property
    def has_own_intervals(self) -> bool:
        """Whether its paths hold all the uncertainty of the trend, so that the data's own past must not add to it."""
        return False

    @property
    def uses_reference(self) -> bool:
        """Whether it learns from `data.reference`."""
        return False

    @property
    def params(self) -> dict[str, Any]:
        """Every setting, flat, as `create_model` and `--set` take them."""
        return flatten(self.model_dump(mode="json"))

    @property
    def tuned_constants(self) -> dict[str, Any]:
        """The tuned values, other than settings, that a forecast depends on. They are kept with the estimate."""
        return {}

    @property
    def explicit_params(self) -> dict[str, Any]:
        """`params` with nothing left to a default, not even inside a model that is part of this one."""
        return flatten(self.model_dump(mode="json", context={"explicit": True}))

    @abstractmethod
    def fit(self, data: MortalityData, *, seed: int = 0, device: str = "cpu") -> Any: ...

    def estimate_each(self, datasets: Sequence[MortalityData], context: Context) -> list[Estimate]:
        """A model may do these side by side, so long as none learns from another's data."""
        return [self.estimate(data, context) for data in datasets]

    def training_data(self, data: MortalityData) -> MortalityData:
        """Each series' window, counted back from its own last year with data."""
        periods_to_end = data.periods_to_end[:, 0]
        for series, count in zip(data.series, periods_to_end[:, 0], strict=True):
            if count < MIN_PERIODS:
                raise UnsuitableDataError(
                    f"{series} has {count} years of data and a model needs {MIN_PERIODS}. "
                    "Give more years, or leave it out with --population or --sex."
                )
        if self.window is not None:
            # Years with no data do not count, so a window always holds as many as it says.
            data = data.hide((periods_to_end > max(data.steps_in(self.window), MIN_PERIODS))[:, None, :])
        # A reference may run later than the data.
        return replace(data.trimmed_years(), reference=data.reference)

    def require_years(self, data: MortalityData, count: int, what: str, cure: str) -> None:
        """Every series must have so many periods in its window."""
        found = self.training_data(data).usable_years.sum(axis=1)
        if found.min() < count:
            unit = "years" if data.year_step == 1 else f"periods of {data.year_step} years"
            raise UnsuitableDataError(
                f"{what} needs {count} {unit} and {data.series[found.argmin()]} has {found.min()}. "
                f"{cure}, or fit to more years."
            )

    def log_paths(self, estimate: Estimate, training: MortalityData, steps: int, noise: Noise) -> Array:
        """What a Fit forecasts from: `project`, with any correction that a family of models shares."""
        return self.project(estimate, training, steps, noise)


def is_shipped(model: Projector) -> bool:
    return type(model).__module__.startswith(f"{__package__}.")
