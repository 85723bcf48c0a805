"""What a user can say of a basis: under `basis` in an experiment, as flags, or as keywords."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from mortality_models.settings import Settings

# What each name stands for, as changes to the defaults.
PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "model": {"smoothing": False, "long_term_rate": "model", "order_sexes": False},
}
_MOST_YEARS, _OLDEST_AGE = 100, 150


def _number(value: Any) -> float | None:
    try:
        return float(value) if isinstance(value, Real | str) and not isinstance(value, bool) else None
    except ValueError:
        return None


def _rate(value: Any) -> Any:
    if value in ("estimated", "model"):
        return value
    if (rate := _number(value)) is None or not -0.05 <= rate <= 0.1:
        raise ValueError(
            f"The long-term rate is {value}. Give a yearly rate from -0.05 to 0.1: 0.015 for 1.5%. "
            "Or give estimated, or model for the model's own improvement"
        )
    return rate


def _years(value: Any) -> Any:
    if value == "auto":
        return value
    if (years := _number(value)) is None or not (1 <= years <= _MOST_YEARS and years.is_integer()):
        raise ValueError(f"It takes {value} years. Give from 1 to {_MOST_YEARS}, such as 20; or auto")
    return int(years)


def _taper(value: Any) -> Any:
    if isinstance(value, str) and value in ("auto", "none"):
        return value
    parts = value.split("-") if isinstance(value, str) else value if isinstance(value, list | tuple) else []
    ages = [age for age in map(_number, parts) if age is not None and age.is_integer()]
    if not (len(ages) == len(parts) == 2 and 0 <= ages[0] < ages[1] <= _OLDEST_AGE):
        raise ValueError(f"The taper is {value}. Give two rising ages, such as 85-110; or none, or auto")
    return tuple(map(int, ages))


def _or_none(value: Any) -> Any:
    return None if isinstance(value, str) and value == "none" else value


def _file(value: Any) -> Any:
    if not isinstance(value, str | None):
        raise ValueError(f"The base table is a {type(value).__name__}. Write it to a file, and give that file's path")
    return _or_none(value)


class BasisSettings(Settings):
    smoothing: bool = True
    long_term_rate: Annotated[float | Literal["estimated", "model"], BeforeValidator(_rate)] = "estimated"
    follow_years: Annotated[int | Literal["auto"], BeforeValidator(_years)] = "auto"
    converge_years: Annotated[int | Literal["auto"], BeforeValidator(_years)] = "auto"
    taper: Annotated[tuple[int, int] | Literal["auto", "none"], BeforeValidator(_taper)] = "auto"
    order_sexes: bool = True
    shock_tail: Literal["fading", "permanent", "none"] = "fading"
    close_from: Annotated[int | None, BeforeValidator(_or_none)] = None
    base_table: Annotated[str | None, BeforeValidator(_file)] = None
    base_year: Annotated[int | None, BeforeValidator(_or_none)] = None
    # Unsaid, the table is taken as it is, with a warning if its year had a passing excess.
    base_has_excess: Annotated[bool | None, BeforeValidator(_or_none)] = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, value: Any) -> Any:
        if isinstance(value, str) and value not in PRESETS:
            raise ValueError(f"There is no basis '{value}'. Give default or model, or set single steps")
        return PRESETS[value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _steps_agree(self) -> Self:
        follow, converge = self.follow_years, self.converge_years
        if self.long_term_rate == "model" and (keys := [k for k in SHAPE_OF_LONG_RUN if getattr(self, k) != "auto"]):
            raise ValueError(
                f"{keys[0]} needs a rate to converge to. Add --long-term-rate (long_term_rate under basis), or leave "
                "it out"
            )
        if follow != "auto" and converge != "auto" and converge < follow:
            raise ValueError(
                f"The model is followed for {follow} years, so the long-term rate cannot be reached in {converge}. "
                "Raise converge_years, or lower follow_years"
            )
        if self.base_table is None and (keys := [key for key in _OF_A_TABLE if getattr(self, key) is not None]):
            raise ValueError(
                f"{keys[0]} has no effect without a table. Add --base-table (base_table under basis), or leave it out"
            )
        return self

    def relative_to(self, folder: Path) -> Self:
        if self.base_table is None:
            return self
        return self.model_copy(update={"base_table": str((folder / Path(self.base_table).expanduser()).absolute())})

    def changed(self, changes: Mapping[str, Any]) -> "BasisSettings":
        """What only served a setting that is replaced goes with it."""
        values = self.model_dump()
        if changes.get("long_term_rate") == "model":
            values |= dict.fromkeys(SHAPE_OF_LONG_RUN, "auto")
        if "base_table" in changes:
            values |= dict.fromkeys(_OF_A_TABLE)
        return self.checked(values | dict(changes), "The basis")


SHAPE_OF_LONG_RUN = ("follow_years", "converge_years", "taper")
_OF_A_TABLE = ("base_year", "base_has_excess")
