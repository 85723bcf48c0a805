"""What every step of a basis is."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import Shocks


@dataclass(frozen=True, eq=False)
class Step:
    """Every field is saved with the fit, tuned constants included, so that a later release forecasts the same."""

    name: ClassVar[str]
    title: ClassVar[str]
    # The settings that decide it.
    keys: ClassVar[tuple[str, ...]]
    # What holds in a basis that lacks it.
    when_left_out: ClassVar[str] = ""

    def sentence(self, data: MortalityData) -> str:
        raise NotImplementedError

    def values(self, data: MortalityData) -> dict[str, Any]:
        """All that is needed to apply it by hand."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        """The same step, with what it estimates taken from other data."""
        return self


class TrendStep(Step):
    """A step that moves the central rates at the data's ages. Bounds and paths move by the same factor."""

    def apply(self, logs: Array, data: MortalityData) -> Array:
        """For log rates shaped (series, age, period)."""
        raise NotImplementedError
