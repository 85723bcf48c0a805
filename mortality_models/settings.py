"""The base of everything that users configure, and plain messages when they get it wrong."""

from collections.abc import Iterator
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from mortality_models.errors import InputError, suggest


class Settings(BaseModel):
    """Immutable, validated values. Unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, values: Any, place: str) -> Self:
        """Validate `values`, or raise an InputError that starts with `place`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problems = error.errors()
            # A misspelt key also makes the right key go missing; the misspelling is the cause.
            first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
            raise InputError(f"{place}: {_explain(cls, first)}") from None


def _explain(schema: type[BaseModel], problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"]]
    key = ".".join(part for depth, part in enumerate(path) if not _tagged(_schemas_at(schema, path[:depth]), part))
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {suggest(path[-1], _keys_at(schema, path[:-1]))}"
    if problem["type"] == "missing":
        return f"'{key}' is missing. Add it."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] in ("model_type", "dict_type"):
        message = "expected keys with values, such as {key: value}"
    if problem["type"] != "value_error":
        message = f"{message[0].lower()}{message[1:]}, but it is {problem['input']!r}"
    message += "" if message.endswith("?") else "."
    return f"'{key}': {message}" if key else message


def _keys_at(schema: type[BaseModel], path: list[str]) -> set[str]:
    """The keys allowed at `path`, and with dots those one level further down."""
    keys = set()
    for name, field in (item for s in _schemas_at(schema, path) for item in s.model_fields.items()):
        keys.add(name)
        keys.update(f"{name}.{key}" for inner in _schemas_in(field.annotation) for key in inner.model_fields)
    return {key for key in keys if not key.endswith(".name")}


def _schemas_at(schema: type[BaseModel], path: list[str]) -> list[type[BaseModel]]:
    schemas = [schema]
    for part in path:
        fields = [s.model_fields[part] for s in schemas if part in s.model_fields]
        schemas = [inner for f in fields for inner in _schemas_in(f.annotation)] or _tagged(schemas, part) or schemas
    return schemas


def _tagged(schemas: list[type[BaseModel]], name: str) -> list[type[BaseModel]]:
    """The members of a union that have this name. Pydantic puts it in an error's path, but users never write it."""
    return [s for s in schemas if "name" in s.model_fields and s.model_fields["name"].default == name]


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)
