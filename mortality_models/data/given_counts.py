"""The deaths and exposure of a source with amounts, as it gave them."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Literal

from numpy.typing import NDArray

Weighting = Literal["lives", "amounts"]


@dataclass(frozen=True, eq=False)
class GivenCounts:
    """In the shape of their data, with NaN where the source has none. The amounts are in its currency.

    Models never read them, and they are no part of the data's fingerprint.
    """

    deaths: NDArray[Any]
    exposure: NDArray[Any]
    deaths_amount: NDArray[Any]
    exposure_amount: NDArray[Any]

    def by(self, weighting: Weighting) -> tuple[NDArray[Any], NDArray[Any]]:
        return (self.deaths, self.exposure) if weighting == "lives" else (self.deaths_amount, self.exposure_amount)

    def each(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "GivenCounts":
        return GivenCounts(*(change(getattr(self, field.name)) for field in fields(self)))
