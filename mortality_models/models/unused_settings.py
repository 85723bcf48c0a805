"""The settings that a shipped model ignores, or refuses to change, given its other settings."""

from collections.abc import Mapping
from typing import Any

from mortality_models.models.names import MODELS


def unused_settings(model: str, params: Mapping[str, Any]) -> set[str]:
    """Keys of `params`. None for a user's own model, which may give the same names another meaning."""
    if model not in MODELS:
        return set()
    get = params.get
    is_unused = {
        "adjust": model == "lee_carter" and get("method") == "poisson",
        **dict.fromkeys(("link", "clip"), model == "lee_carter" and get("method") != "poisson"),
        **dict.fromkeys(("h", "added_volatility"), model == "mortality_trend" and get("index") is not None),
        "index.drift": get("index") == "arima" and get("index.d") == 2,
        "shrinkage": get("by_age") is False,
        "lookback": get("inputs") == "cell" or (model == "deep_wide" and get("readout") != "improvement"),
        **{key: get("target") == "levels" for key in params if key.startswith("trend.")},
    }
    return {key for key in params if is_unused.get(key)}
