"""A search space: a model, its fixed settings and the ranges of the others."""

import json
import math
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mortality_models.errors import InputError, suggest
from mortality_models.models.base import Model
from mortality_models.models.catalog import create_model, model_class
from mortality_models.settings import Settings

# One value for each searched key. A per-layer setting has the keys `units[0]`, `units[1]` and so on.
Point = dict[str, Any]
Listed = Annotated[list[Any], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
_PROBES = 40
MOST_STEPS, MOST_LAYERS, _LARGEST_END = 100_000, 100, 1e15


class Dimension(Settings):
    choices: list[Any] | None = Field(None, min_length=1)
    low: int | float | None = None
    high: int | float | None = None
    step: int | float | None = Field(None, gt=0)
    log: bool = False
    per: str | None = None
    when: dict[str, Listed] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _list_means_choices(cls, value: Any) -> Any:
        return {"choices": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _choices_or_range(self) -> Self:
        if self.choices is not None:
            if self.log or (self.low, self.high, self.step) != (None, None, None):
                raise ValueError("give either choices or a range, not both")
        elif self.low is None or self.high is None:
            raise ValueError("give choices, or low and high")
        elif self.low > self.high:
            raise ValueError("low is above high. Swap them")
        elif self.log and (self.low <= 0 or self.step):
            raise ValueError("a log range needs low above zero and no step")
        elif self.is_integer and max(-self.low, self.high) > _LARGEST_END:
            raise ValueError(f"whole numbers reach {_LARGEST_END:.0e} at most. Narrow the range")
        elif self.step and not self.is_integer and self.high - self.low > MOST_STEPS * self.step:
            raise ValueError(f"this step gives more than {MOST_STEPS:,} values. Raise it, or leave it out")
        return self

    @property
    def ends(self) -> tuple[Any, Any]:
        return self.low, self.high

    @property
    def is_integer(self) -> bool:
        return all(isinstance(number, int) for number in (*self.ends, self.step or 1))

    def is_on(self, known: Mapping[str, Any]) -> bool:
        """Whether its condition holds, given the settings that are fixed or drawn."""
        return all(other in known and known[other] in allowed for other, allowed in self.when.items())

    def values(self) -> list[Any] | range | None:
        """Every value, or None for a continuous range."""
        low, high = self.ends
        if self.choices is not None:
            return self.choices
        if self.is_integer:
            return range(low, high + 1, int(self.step or 1))
        return _steps(low, high, self.step) if self.step else None

    def draw(self, generator: random.Random) -> Any:
        low, high = self.ends
        if self.log:
            value = min(max(math.exp(generator.uniform(math.log(low), math.log(high))), low), high)
            return round(value) if self.is_integer else value
        return generator.choice(values) if (values := self.values()) else generator.uniform(low, high)

    def holds(self, value: Any) -> bool:
        if self.choices is not None:
            return value in self.choices
        if not (isinstance(value, int | float) and self.ends[0] <= value <= self.ends[1]):
            return False
        if isinstance(values := self.values(), range):
            return value == int(value) and int(value) in values
        return values is None or value in values

    def __str__(self) -> str:
        if self.choices is not None:
            return ", ".join(map(_text, self.choices))
        return f"{self.low} to {self.high}" + (f" in steps of {self.step or 1}" if self.values() else "")


@lru_cache(maxsize=32)
def _steps(low: float, high: float, step: float) -> list[float]:
    return [round(low + i * step, 12) for i in range(int((high - low) / step + 1e-9) + 1)]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


class SearchSpace(Settings):
    model: str
    fixed: dict[str, Any] = Field(default_factory=dict)
    search: dict[str, Dimension] = Field(default_factory=dict)
    start: list[dict[str, Any]] = Field(default_factory=list)
    # In place of the model's own, for searched settings.
    defaults: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _references_come_first(self) -> Self:
        earlier = set(self.fixed)
        for key, dimension in self.search.items():
            if key in self.fixed:
                raise ValueError(f"'{key}' is both fixed and searched. Remove one")
            for other in [*dimension.when, *filter(None, [dimension.per])]:
                if other not in earlier:
                    raise ValueError(f"'{key}' depends on '{other}'. Fix '{other}', or search it further up")
            if dimension.per:
                self._require_counter(dimension.per, key)
            earlier.add(key)
        return self

    def _require_counter(self, counter: str, key: str) -> None:
        counts = self.search[counter].values() if counter in self.search else [self.fixed[counter]]
        if not all(isinstance(n, int) and 0 <= n <= MOST_LAYERS for n in counts or [None]):
            raise ValueError(f"'{key}' has one value per '{counter}'. Make that a whole number, {MOST_LAYERS} at most")

    def with_fixed(self, fixed: dict[str, Any]) -> "SearchSpace":
        search = {key: dimension for key, dimension in self.search.items() if key not in fixed}
        pinned = dict(self) | {"fixed": self.fixed | fixed, "search": search}
        return self.checked(pinned, "fixed") if fixed else self

    def walk(self, choose: Callable[[str, Dimension], Any]) -> Point:
        """A point, with `choose` asked for each key that exists given the earlier answers."""
        point: Point = {}
        while found := self._next_open(point):
            point[found[0]] = choose(*found)
        return point

    def random_point(self, generator: random.Random, settings: dict[str, Any] | None = None) -> Point:
        """A point that agrees with `settings` wherever the space allows, and is random elsewhere."""
        wanted = dict(settings or {})
        for key, dimension in self.search.items():
            if dimension.per and isinstance(wanted.get(key), list):
                wanted |= {f"{key}[{i}]": value for i, value in enumerate(wanted[key])}
                wanted.setdefault(dimension.per, len(wanted[key]))
        return self.walk(lambda key, d: wanted[key] if key in wanted and d.holds(wanted[key]) else d.draw(generator))

    def all_points(self, limit: int) -> list[Point] | None:
        """Every point, or None if there are more than `limit`."""
        points: list[Point] = []
        stack: list[Point] = [{}]
        while stack:
            point = stack.pop()
            if found := self._next_open(point):
                values = found[1].values()
                if values is None or len(points) + len(stack) + len(values) > limit:
                    return None
                stack.extend(point | {found[0]: value} for value in values)
            else:
                points.append(point)
        return points

    def dimension_of(self, key: str) -> Dimension:
        return self.search[key.partition("[")[0]]

    def model_at(self, point: Point, inherited: Mapping[str, Any] = {}) -> Model:
        """`inherited` settings hold unless the space fixes or searches them. The empty point gives the defaults."""
        settings = {**inherited, **({} if point else self.defaults), **self.fixed}
        for key, value in point.items():
            name, per_layer, _ = key.partition("[")
            settings[name] = [*settings.get(name, []), value] if per_layer else value
        counters = {dimension.per for dimension in self.search.values()} - set(model_class(self.model).model_fields)
        return create_model(self.model, **{key: value for key, value in settings.items() if key not in counters})

    def switched_off(self, point: Point, params: Mapping[str, Any]) -> list[str]:
        """The keys of a trial's `params` that its point leaves to the model, because their condition does not hold."""
        # Defaults that lie outside the space have no point, so their settings decide.
        known, given = self.fixed | (point or dict(params)), {*self.fixed, *(point or self.defaults)}
        for name, dimension in self.search.items():
            if dimension.per and isinstance(known.get(name), list):
                known.setdefault(dimension.per, len(known[name]))
        off = []
        for name, dimension in self.search.items():
            if not dimension.is_on(known):
                known.pop(name, None)
                off += [key for key in params if f"{key}.".startswith(f"{name}.") and key not in given]
        return off

    def default_point(self) -> Point | None:
        """Where the defaults lie: the empty point if outside the space. None if some setting has no default."""
        try:
            params = self.model_at({}).params
        except InputError:
            return None
        point = self.random_point(random.Random(0), params)
        with suppress(InputError):
            return point if self.model_at(point).params == params else {}
        return {}

    def check_against_model(self) -> None:
        """Raise the model's own complaint if a choice or an end of a range is never valid."""
        generator = random.Random(0)
        for probe in [{}, *self._probes()]:
            points = (self.random_point(generator, probe) for _ in range(_PROBES))
            self._require_one_valid(p for p in points if all(p.get(key, ...) == probe[key] for key in probe))

    def check_starts(self) -> None:
        if unknown := set(self.defaults) - set(self.search) - set(self.fixed):
            raise InputError(f"defaults names {json.dumps(sorted(unknown))}, which is not searched. Move it to fixed.")
        if self.defaults:
            self.model_at({})
        for start in self.start:
            if unknown := set(start) - set(self.search) - set(self.fixed):
                raise InputError(f"start names {json.dumps(sorted(unknown))}, which is not searched. Remove it.")
            for key in (key for key in start if key in self.search):
                self._require_inside(key, start)

    def _require_inside(self, key: str, start: dict[str, Any]) -> None:
        dimension, values = self.search[key], [start[key]]
        if counter := dimension.per:
            values = start[key]
            if not isinstance(values, list) or start.get(counter, len(values)) != len(values):
                raise InputError(f"start gives '{key}' as {_text(values)}. Give a list with one value per '{counter}'.")
            if counter in self.search and not self.search[counter].holds(len(values)):
                raise InputError(
                    f"start gives '{key}' {len(values)} values, one per '{counter}', which is {self.search[counter]}. "
                    "Change the list, or widen the space."
                )
        for value in (value for value in values if not dimension.holds(value)):
            is_word = isinstance(value, str) and dimension.choices
            cure = suggest(value, map(_text, dimension.choices or [])) if is_word else f"Choose from: {dimension}."
            raise InputError(f"start gives '{key}' the value {_text(value)}, which is outside its space. {cure}")

    def _probes(self) -> Iterator[Point]:
        for key, dimension in self.search.items():
            values = dimension.values() or dimension.ends
            for value in dimension.choices or (values[0], values[-1]):
                yield {f"{key}[0]" if dimension.per else key: value}

    def _require_one_valid(self, points: Iterator[Point]) -> None:
        complaint = None
        for point in points:
            try:
                self.model_at(point)
                return
            except InputError as error:
                complaint = error
        if complaint:
            raise complaint

    def _next_open(self, point: Point) -> tuple[str, Dimension] | None:
        known = self.fixed | point
        for name, dimension in self.search.items():
            if dimension.is_on(known):
                keys = [f"{name}[{i}]" for i in range(known.get(dimension.per, 0))] if dimension.per else [name]
                if key := next((key for key in keys if key not in point), None):
                    return key, dimension
        return None
