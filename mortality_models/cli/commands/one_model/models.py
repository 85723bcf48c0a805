"""`mortality models`"""

import inspect
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from mortality_models.cli.views.output import heading, show, table, value_text

if TYPE_CHECKING:
    from pydantic import BaseModel
    from pydantic.fields import FieldInfo

_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="Show this model's formula and settings.")
    ] = None,
) -> None:
    """List the models, or show one with its settings."""
    from mortality_models.models.names import MODELS
    from mortality_models.workflows.one_model.choice import class_from

    if name is None:
        rows = [(known, _summary(class_from(known))) for known in MODELS]
        show(table(("Model", "What it is"), rows, labels=2), "`mortality models MODEL` shows a formula and settings.")
        return
    kind = class_from(name)
    parts = [heading(name, _summary(kind)), kind.formula, _settings_table(kind)]
    for key, field in kind.model_fields.items():
        for variant in _variants(field):
            if len(variant.model_fields) > 1:
                parts += [heading(f"{key}={_name_of(variant)}", _summary(variant)), _settings_table(variant, f"{key}.")]
    show(*filter(None, parts), "Change a setting with --set KEY=VALUE.")


def _summary(kind: type) -> str:
    return " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].split())


def _settings_table(kind: "type[BaseModel]", prefix: str = "") -> Any:
    rows = [
        (prefix + key, _default(field), _meaning(field))
        for key, field in kind.model_fields.items()
        if not (prefix and key == "name")
    ]
    return table(("Setting", "Default", "Meaning"), rows, labels=3)


def _default(field: "FieldInfo") -> str:
    from pydantic_core import to_jsonable_python

    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return value_text(default.name if _variants(field) and default else to_jsonable_python(default, fallback=str))


def _meaning(field: "FieldInfo") -> str:
    """The description, followed by the allowed values."""
    literals = [inner for inner in _types_in(field.annotation) if get_origin(inner) is Literal]
    allowed = [value_text(choice) for literal in literals for choice in get_args(literal)]
    allowed += [_name_of(variant) for variant in _variants(field)]
    allowed += [
        f"{words} {getattr(rule, key)}"
        for rule in field.metadata
        for key, words in _LIMITS.items()
        if hasattr(rule, key)
    ]
    return f"{field.description or ''} ({', '.join(allowed)})".strip() if allowed else field.description or ""


def _variants(field: "FieldInfo") -> "list[type[BaseModel]]":
    """The named groups of settings that a field chooses between, such as the index forecasters."""
    return [inner for inner in _types_in(field.annotation) if "name" in getattr(inner, "model_fields", ())]


def _name_of(variant: "type[BaseModel]") -> str:
    return str(variant.model_fields["name"].default)


def _types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _types_in(argument)
