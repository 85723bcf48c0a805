"""What the user says of passing shocks: nothing, `auto`, some years, or a weight for each of some years."""

from dataclasses import dataclass
from typing import Any, Literal

Stated = Literal["auto", "none"] | tuple[int, ...] | dict[int, float]


@dataclass(frozen=True)
class ShockRule:
    """Which years hold a passing excess, and the years in which that excess halves in a forecast."""

    years: Literal["auto", "none"] | tuple[int, ...] = "none"
    half_life: float = 1.0
    # For each of `years`, the share of its excess that counts as real. Empty if all are 0.
    weights: tuple[float, ...] = ()
    # Whether `auto` is that of format 2, for what was stored with it.
    by_thresholds: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.years, str):
            object.__setattr__(self, "years", tuple(self.years))
        object.__setattr__(self, "weights", tuple(self.weights) if any(self.weights) else ())

    @classmethod
    def of(cls, stated: Stated, half_life: float) -> "ShockRule":
        if isinstance(stated, dict):
            return cls(tuple(stated), half_life, tuple(stated.values()))
        return cls(stated, half_life)

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "ShockRule":
        """Format 2 did not save a reference's shock years, so they have to be found as they were then."""
        return cls(**{"by_thresholds": saved["years"] == "auto"} | saved)

    @property
    def given_weights(self) -> dict[int, float]:
        """By year. Empty for `auto` and `none`."""
        years = () if isinstance(self.years, str) else self.years
        return dict(zip(years, self.weights or [0.0] * len(years), strict=True))

    @property
    def stated(self) -> Stated:
        """As the key `shocks` takes it."""
        return self.given_weights if self.weights else self.years
