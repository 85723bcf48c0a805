"""Which data to use: the `data` section of an experiment, which the command line's data flags also fill."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from mortality_models.data.given_counts import Weighting
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.samples import SAMPLES
from mortality_models.data.shock_rule import ShockRule, Stated
from mortality_models.errors import InputError
from mortality_models.settings import Settings

EVERYTHING = "*"
# The keys that choose from data, where the others say how to read its files.
CHOICES = {"years", "ages", "sexes", "weighting", "exclude_years", "shocks", "shock_half_life", "reference"}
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


def _as_shocks(value: Any) -> Any:
    texts = [text.strip().lower() for text in _as_texts(value)]
    if value is None or texts in (["auto"], ["none"]):
        return value and texts[0]
    weights: dict[int, float] = {}
    for years, weight in _weighted_years(value):
        if not 0 <= weight <= 1:
            raise ValueError(
                f"the weight of {years[0]} is {weight:g}. Give the share of its excess that counts as real, from 0 "
                "for a full shock to 1 for an ordinary year"
            )
        if twice := [year for year in years if weights.get(year, weight) != weight]:
            raise ValueError(f"{twice[0]} has two weights. Give it one")
        weights |= dict.fromkeys(years, weight)
    return dict(sorted(weights.items())) if any(weights.values()) else sorted(weights) or "none"


def _weighted_years(value: Any) -> list[tuple[list[int], float]]:
    """From a mapping, or from texts such as `2020-2021,2022=0.25`. A year without a weight has 0."""
    items = value if isinstance(value, list | tuple) else [value]
    texts = [
        ",".join(f"{years}={weight}" for years, weight in item.items()) if isinstance(item, dict) else str(item)
        for item in items
    ]
    pairs = [re.split("[=:]", part, maxsplit=1) for text in texts if text for part in text.strip(" {}").split(",")]
    try:
        return [(_as_years(years), float(weight[0]) if weight else 0.0) for years, *weight in pairs]
    except ValueError:
        raise ValueError(
            "give auto, none, or years such as 1918,2020-2022, which may have weights: 2020-2021=0,2022=0.25"
        ) from None


def _as_reference(value: Any) -> Any:
    if value is None or isinstance(value, dict | DataSpec):
        return value
    return {"source": value}


def _by_name(value: Any) -> dict[str, Any]:
    """A mapping, from a mapping or from texts such as NAME=VALUE. A value without a name is for everything."""
    if isinstance(value, dict):
        return {str(name): str(item) for name, item in value.items()}
    return {name or EVERYTHING: item for name, _, item in (text.rpartition("=") for text in _as_texts(value))}


def _with_names(values: dict[str, Any]) -> dict[str, Any]:
    if EVERYTHING in values:
        raise ValueError(f"'{values[EVERYTHING]}' names no column. Write it as COLUMN={values[EVERYTHING]}")
    return values


def _with_labels(values: dict[str, str]) -> dict[str, str]:
    if EVERYTHING in values:
        raise ValueError(f"'{values[EVERYTHING]}' is no pair. Write it as LABEL=MEANING or LABEL=drop")
    return {label: "drop" if meaning.lower() == "drop" else meaning.strip() for label, meaning in values.items()}


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f"'{name}' is not an encoding. Give one such as utf-8 or cp1250") from None
    return name


Range = Annotated[str, BeforeValidator(_as_range)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Sex = Annotated[Literal["female", "male", "total"], BeforeValidator(str.lower)]
Quantity = Literal[
    "deaths",
    "exposure",
    "deaths_amount",
    "exposure_amount",
    "population",
    "population_midyear",
    "population_jan1",
    "population_dec31",
    "rate",
    "probability",
    "survivors",
]
Role = Literal["year", "age", "sex", "population", "quantity", "value", "ignore"]
_BY_NAME, _NAMED = BeforeValidator(_by_name), AfterValidator(_with_names)


class DataSpec(Settings):
    source: Texts = Field(min_length=1)
    years: Range | None = None
    ages: Range | None = None
    sexes: Annotated[tuple[Sex, ...], BeforeValidator(_as_texts)] = ()
    populations: Texts = ()
    # Unset, it is lives unless the source has only amounts.
    weighting: Annotated[Weighting, BeforeValidator(lambda value: str(value).lower())] | None = None
    exclude_years: Annotated[tuple[int, ...], BeforeValidator(_as_years)] = ()
    # Unset, it is `auto` in an experiment and `none` elsewhere.
    shocks: Annotated[Stated | None, BeforeValidator(_as_shocks)] = None
    shock_half_life: float = Field(ShockRule.half_life, ge=0, le=100)
    # A source, or a section like this one. Of the keys here, only those on shocks and excluded years apply to it.
    reference: Annotated["DataSpec | None", BeforeValidator(_as_reference)] = None

    # These settle what the files leave unclear. A mapping's keys name a file, sheet, column or label.
    quantity: Annotated[dict[str, Quantity], _BY_NAME] = Field(default_factory=dict)
    per: Annotated[dict[str, PositiveFloat], _BY_NAME] = Field(default_factory=dict)
    counts_in: Annotated[dict[str, PositiveFloat], _BY_NAME] = Field(default_factory=dict)
    sex_of: Annotated[dict[str, Sex], _BY_NAME] = Field(default_factory=dict)
    population_of: Annotated[dict[str, Annotated[str, Field(min_length=1)]], _BY_NAME] = Field(default_factory=dict)
    columns: Annotated[dict[str, Role], _BY_NAME, _NAMED] = Field(default_factory=dict)
    where: Annotated[dict[str, str], _BY_NAME, _NAMED] = Field(default_factory=dict)
    labels: Annotated[dict[str, str], _BY_NAME, AfterValidator(_with_labels)] = Field(default_factory=dict)
    age_definition: Annotated[dict[str, Literal["completed", "reached"]], _BY_NAME] = Field(default_factory=dict)
    sheets: Texts = ()
    decimal: Literal[".", ","] | None = None
    zero_marks: Texts = ()
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    last_observed_year: int | None = None

    @property
    def shock_rule(self) -> ShockRule:
        return ShockRule.of(self.shocks or "none", self.shock_half_life)

    def relative_to(self, folder: Path) -> Self:
        """With every path made absolute against `folder`. The names of samples stay as they are."""
        paths = (
            name if name in SAMPLES else str((folder / Path(name).expanduser()).absolute()) for name in self.source
        )
        return self.model_copy(
            update={"source": tuple(paths), "reference": self.reference and self.reference.relative_to(folder)}
        )

    def overridden(self, options: dict[str, Any]) -> Self:
        """With these keys replaced. A new source also drops the keys that were about the old source's files."""
        kept = self.model_dump(include=CHOICES if "source" in options else None)
        return self.checked(kept | options, "data")

    def select(self, data: MortalityData) -> MortalityData:
        """The chosen sexes, and the age groups and periods that lie wholly in the chosen ranges."""
        for sex in self.sexes:
            if sex not in (present := {series.sex for series in data.series}):
                raise InputError(f"The data has no sex '{sex}'. Choose from: {', '.join(sorted(present))}.")
        series = np.array([not self.sexes or series.sex in self.sexes for series in data.series])
        last_ages = np.where(np.isinf(data.age_widths), data.ages, data.ages + data.age_widths - 1)
        ages = _within("ages", self.ages, data.ages, last_ages)
        years = _within("years", self.years, data.years, data.years + data.year_step - 1)
        return data.take(series, ages, years)


def in_range(wanted: str | None, first: Any, last: Any) -> Array:
    """Which of the spans from `first` to `last` lie wholly in a range such as 1950-1999."""
    low, high = bounds_of(wanted) if wanted else (-np.inf, np.inf)
    return np.asarray((first >= low) & (last <= high))


def _within(what: str, wanted: str | None, first: Array, last: Array) -> Array:
    inside = in_range(wanted, first, last)
    if not inside.any():
        raise InputError(f"The data has no {what} in {wanted}. Choose {what} within {first[0]}-{last[-1]:.0f}.")
    return inside
