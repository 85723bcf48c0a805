"""Which data to use: the `data` section of an experiment, which the command line's data flags also fill."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.samples import SAMPLES
from mortality_models.errors import InputError, suggest
from mortality_models.settings import Settings

_KEPT_WITH_NEW_SOURCE = {"years", "ages", "sexes", "exclude_years"}
_RANGE = re.compile(r"(\d*)\s*([-\u2013]?)\s*(\d*)")


def bounds_of(text: str) -> tuple[float, float]:
    """The inclusive ends of `1950-1999`, `1950-`, `-1999` or `1950`."""
    match = _RANGE.fullmatch(text.strip())
    if not match or not (match[1] or match[3]) or (match[3] and not match[2]):
        raise ValueError(f"'{text}' is not a range. Write it like 20-89, 20- or -89")
    low = int(match[1]) if match[1] else -np.inf
    high = int(match[3]) if match[3] else np.inf if match[2] else low
    if low > high:
        raise ValueError(f"'{text}' runs backwards. Put the lower end first")
    return low, high


def _as_range(value: Any) -> str:
    bounds_of(str(value))
    return str(value)


def _as_texts(value: Any) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _as_years(value: Any) -> list[int]:
    ranges = [bounds_of(part) for text in _as_texts(value) for part in text.split(",")]
    if not all(0 <= low <= high <= 9999 for low, high in ranges):
        raise ValueError("give years or ranges with both ends, such as 1914-1918")
    return sorted({year for low, high in ranges for year in range(int(low), int(high) + 1)})


Range = Annotated[str, BeforeValidator(_as_range)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Sexes = Annotated[
    tuple[Literal["female", "male", "total"], ...], BeforeValidator(lambda v: [s.lower() for s in _as_texts(v)])
]


class DataSpec(Settings):
    source: Texts = Field(min_length=1)
    years: Range | None = None
    ages: Range | None = None
    sexes: Sexes = ()
    populations: Texts = ()
    exclude_years: Annotated[tuple[int, ...], BeforeValidator(_as_years)] = ()

    def relative_to(self, folder: Path) -> Self:
        """With every path made absolute against `folder`. The names of samples stay as they are."""
        paths = (
            name if name in SAMPLES else str((folder / Path(name).expanduser()).absolute()) for name in self.source
        )
        return self.model_copy(update={"source": tuple(paths)})

    def overridden(self, options: dict[str, Any]) -> Self:
        """With these keys replaced. A new source also drops the keys that were about the old source's files."""
        kept = self.model_dump(include=_KEPT_WITH_NEW_SOURCE if "source" in options else None)
        return self.checked(kept | options, "data")

    def select(self, data: MortalityData) -> MortalityData:
        """The chosen series, and the age groups and periods that lie wholly in the chosen ranges."""
        _require_known("population", self.populations, data.populations)
        _require_known("sex", self.sexes, tuple(series.sex for series in data.series))
        series = np.array(
            [s.population in (self.populations or data.populations) and s.sex in (self.sexes or s) for s in data.series]
        )
        last_ages = np.where(np.isinf(data.age_widths), data.ages, data.ages + data.age_widths - 1)
        ages = _within("ages", self.ages, data.ages, last_ages)
        years = _within("years", self.years, data.years, data.years + data.year_step - 1)
        return data.take(series, ages, years)


def _require_known(what: str, wanted: tuple[str, ...], present: tuple[str, ...]) -> None:
    for name in wanted:
        if name not in present:
            raise InputError(f"The data has no {what} '{name}'. {suggest(name, set(present))}")


def _within(what: str, wanted: str | None, first: Array, last: Array) -> Array:
    low, high = bounds_of(wanted) if wanted else (-np.inf, np.inf)
    inside = (first >= low) & (last <= high)
    if not inside.any():
        raise InputError(f"The data has no {what} in {wanted}. Choose {what} within {first[0]}-{last[-1]:.0f}.")
    return inside
