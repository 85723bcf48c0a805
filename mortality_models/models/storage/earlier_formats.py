"""Reading fits and settings of earlier formats, which left some of what they forecast from to the code of their day."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

# The settings that came after format 2, with the values that give its fits.
_YEARLY = {"readout": "yearly", "weight_decay": 0.0}
_AFTER_FORMAT_2: dict[str, dict[str, Any]] = {"lstm": _YEARLY, "deep_wide": _YEARLY | {"lookback": 10}}
_OF_REFERENCE = "reference_model."


def upgraded(saved: dict[str, Any], version: int) -> dict[str, Any]:
    """The content of a `fit.json` in an earlier format, as today's holds it."""
    if version == 1:
        data = saved["data"] | {"reference": None, "shock_rule": {"years": "none"}}
        saved = saved | {"data": data, "shocks": None, "steadying": None}
    return saved | {
        "params": with_defaults_of(version, saved["model"], saved["params"]),
        "estimate": _upgraded_estimate(saved["estimate"], version),
    }


def with_basis(saved: dict[str, Any]) -> dict[str, Any]:
    """A champion's `steadying`, as the steps that give the same forecast."""
    if not (old := saved["steadying"]):
        return saved | {"basis": None}
    year_step = saved["data"]["year_step"]
    periods = max(-(-old["trusted_years"] // year_step), 2)
    smoother = {"bandwidth": 6.0, "childhood_stretch": 12.0, "first_cohort_age": 0}
    smoothing = {"periods": periods, "noise_shares": old["noise_shares"], "roughest": old["roughest"]}
    long_run = {"rate": -np.expm1(old["lasting_pace"]), "follow_years": periods * year_step, "limit": old["leeway"]}
    steps = [
        {"step": "smoothing", **smoothing, "smoother": smoother, "deaths": None, "cohort_penalty": None},
        {"step": "long_run", **long_run, "converge_years": None, "fading_years": old["fading_years"]},
        {"step": "shock_tail", "shocks": saved["shocks"]},
        {"step": "sexes", "least_gaps": old["least_gaps"], "softness": old["gap_softness"]},
        {"step": "closure"},
    ]
    return saved | {"basis": {"settings": {}, "steps": steps, "preset": "default", "replaced": None}}


def with_defaults_of(version: int, model: str, params: dict[str, Any]) -> dict[str, Any]:
    """The settings, with each that was left out at its value in that format, also inside other models."""
    params = _AFTER_FORMAT_2.get(model, {}) | (_format_1()["settings"].get(model, {}) if version == 1 else {}) | params
    if model in ("ensemble", "best_by_age") and "members" in params:
        members: list[Any] = [{"model": one} if isinstance(one, str) else one for one in params["members"]]
        params["members"] = [
            one | {"params": with_defaults_of(version, one["model"], one.get("params", {}))} for one in members
        ]
    if model == "relative" and isinstance(inner := params.get("reference_model"), str):
        own = {key.removeprefix(_OF_REFERENCE): value for key, value in params.items() if key.startswith(_OF_REFERENCE)}
        params |= {_OF_REFERENCE + key: value for key, value in with_defaults_of(version, inner, own).items()}
    return params


def _upgraded_estimate(estimate: dict[str, Any], version: int) -> dict[str, Any]:
    constants = _format_1()["constants"] if version == 1 else estimate["constants"]
    if isinstance(reference := constants.get("reference_model"), dict) and "name" in reference:
        constants = constants | {"reference_model": with_defaults_of(version, reference["name"], reference)}
    parts = {name: _upgraded_estimate(part, version) for name, part in estimate["parts"].items()}
    return estimate | {"parts": parts, "constants": constants}


@cache
def _format_1() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_name("format_1.yaml").read_bytes())
