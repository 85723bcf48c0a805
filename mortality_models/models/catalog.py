"""Creating a model by its name. Each is imported only when asked for."""

from importlib import import_module
from typing import Any

from mortality_models.errors import InputError, suggest
from mortality_models.models.base import Model
from mortality_models.models.names import FAMILIES, MODELS
from mortality_models.models.params import nest
from mortality_models.models.user_code import import_object


def model_class(name: str) -> type[Model]:
    """A shipped model by its name, or a user's own by its import path (`module:Class`)."""
    if name in MODELS:
        module, _, attribute = MODELS[name].partition(":")
        return getattr(import_module(f"{FAMILIES}.{module}"), attribute)
    if ":" not in name and "." not in name:
        raise InputError(f"Unknown model '{name}'. {suggest(name, MODELS)}")
    found = import_object(name)
    if not (isinstance(found, type) and issubclass(found, Model)):
        raise InputError(f"'{name}' is not a model. Make it a subclass of mortality_models.Model.")
    if found.__abstractmethods__:
        raise InputError(f"'{name}' is not a whole model. Add the methods {sorted(found.__abstractmethods__)}.")
    return found


def create_model(name: str, /, **settings: Any) -> Model:
    """A model with validated settings. Give a nested setting as a dict, or with a dot: `**{"index.p": 1}`.

    Args:
        name: One that `mortality models` lists, or `module:Class` for your own.
        **settings: Those that `mortality models NAME` shows.

    Example:
        >>> create_model("lee_carter", window=30, index={"name": "arima", "p": 1}).params["index.p"]
        1
    """
    return model_class(name).checked(nest(settings), f"model {name}")
