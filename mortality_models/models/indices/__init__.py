"""Index forecasters. A model with time indices declares `index: Index = Drift()` and so works with all of them."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from mortality_models.models.indices.drift import Drift


def _named(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


Index = Annotated[Drift, BeforeValidator(_named)]

__all__ = ["Drift", "Index"]
