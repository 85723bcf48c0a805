"""Settings as users write them: flat, with dots for the nested ones (`index: arima`, `index.p: 1`)."""

from collections.abc import Mapping
from typing import Any


def flatten(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= {key if inner == "name" else f"{key}.{inner}": v for inner, v in flatten(value).items()}
        else:
            flat[key] = value
    return flat


def nest(params: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    # Plain keys go first, so that `index: arima` is there when `index.p` joins it.
    for key, value in sorted(params.items(), key=lambda item: "." in str(item[0])):
        outer, dot, inner = str(key).partition(".")
        if not dot:
            nested[outer] = value
            continue
        group = nested.get(outer, {})
        nested[outer] = {**(group if isinstance(group, Mapping) else {"name": group}), inner: value}
    return nested
