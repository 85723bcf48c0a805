"""Index forecasters. A model with time indices declares `index: Index = Drift()` and so works with all of them."""

from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from mortality_models.errors import suggest
from mortality_models.models.indices.arima import Arima, AutoArima
from mortality_models.models.indices.drift import Drift
from mortality_models.models.indices.recurrent import GruIndex, LstmIndex
from mortality_models.models.indices.weighted_trend import WeightedTrend

_Forecaster = Drift | Arima | AutoArima | WeightedTrend | LstmIndex | GruIndex
FORECASTERS = {kind.model_fields["name"].default: kind for kind in get_args(_Forecaster)}


def _named(value: Any) -> Any:
    if isinstance(value, _Forecaster):
        return value
    settings = value if isinstance(value, dict) else {"name": value}
    if "name" not in settings:
        raise ValueError(f"say which forecaster these settings are for, as in index=arima. {suggest('', FORECASTERS)}")
    if str(settings["name"]) not in FORECASTERS:
        raise ValueError(f"unknown index forecaster '{settings['name']}'. {suggest(settings['name'], FORECASTERS)}")
    return settings


Index = Annotated[_Forecaster, Field(discriminator="name"), BeforeValidator(_named)]

__all__ = ["FORECASTERS", "Drift", "Index"]
