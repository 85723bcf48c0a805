"""The models and settings that the conformance suite runs over. Networks are kept tiny, so that it stays fast."""

from dataclasses import replace
from typing import NamedTuple


class Case(NamedTuple):
    model: str
    settings: dict

    def __str__(self):
        return "-".join([self.model, *(v for v in self.settings.values() if isinstance(v, str))])


def for_model(model, data):
    """The data, with a copy of itself as the reference of a model that needs one."""
    return replace(data, reference=data) if model.uses_reference else data


CASES = [
    Case("naive", {}),
    Case("ensemble", {"members": ["naive", {"model": "lee_carter", "params": {"window": 20}, "weight": 2}]}),
    Case("ensemble", {"members": ["naive", {"model": "random_walk", "by_age": {"0": 0, "60": 2}}]}),
    Case("random_walk", {"window": 20}),
    Case("lee_carter", {}),
    Case("lee_carter", {"window": 20, "jump_off": "smoothed"}),
    Case("lee_carter", {"index": "arima", "index.p": 1}),
    Case("polynomial", {}),
    Case("polynomial", {"year_degree": 3, "extrapolation": "drift"}),
    Case("lstm", {"units": [4], "lookback": 4, "epochs": 2}),
    Case("deep_wide", {"units": [8], "dropout": 0.1, "epochs": 2}),
    Case("lee_carter", {"method": "nmf", "factors": 2, "adjust": "life_expectancy"}),
    Case("lee_carter", {"adjust": "total_deaths"}),
    Case("lee_carter", {"method": "poisson", "factors": 2, "link": "logit", "clip": 3}),
    Case("li_lee", {}),
    Case("cbd", {}),
    Case("apc", {"clip": 3, "jump_off": "observed"}),
    Case("renshaw_haberman", {}),
    Case("apci", {}),
    Case("apci", {"smoothing": 1, "window": 25}),
    Case("functional", {}),
    Case("functional", {"coherent": True, "decay": 0.1, "components": 3}),
    Case("relative", {}),
    Case("relative", {"reference_model": "lee_carter", "reference_model.window": 20, "time_term": False}),
    Case("m7", {}),
    Case("plat", {"factors": 3}),
    Case("local_trend", {}),
    Case("local_trend", {"pooling": 0, "convergence": 0.01}),
    Case("lstm", {"units": [3], "lookback": 3, "epochs": 1, "target": "corrections", "steps_ahead": 2, "seeds": 2}),
    Case("lstm", {"units": [3], "epochs": 2, "target": "changes", "loss": "balanced_deviance", "steps_ahead": 10}),
    Case("lstm", {"units": [3], "lookback": 3, "epochs": 1, "target": "changes", "readout": "yearly"}),
    Case("cnn", {"filters": 4, "lookback": 4, "epochs": 2}),
    Case("deep_wide", {"units": [8], "epochs": 2, "target": "changes", "loss": "poisson", "steps_ahead": 3}),
    Case(
        "deep_wide",
        {
            "units": [4],
            "epochs": 2,
            "steps_per_epoch": 3,
            "target": "corrections",
            "loss": "balanced_deviance",
            "steps_ahead": 10,
            "trend.convergence": 0.01,
        },
    ),
    Case("keras", {"builder": "tests.keras_builders:dense", "lookback": 4, "epochs": 1, "batch_size": 2048}),
    Case("keras", {"builder": "tests.keras_builders:over_ages", "inputs": "surface", "lookback": 4, "epochs": 1}),
    Case("torch", {"builder": "tests.torch_builders:dense", "lookback": 4, "epochs": 2, "arguments.dropout": 0.1}),
    Case("torch", {"builder": "tests.torch_builders:OverAges", "inputs": "surface", "epochs": 2, "steps_ahead": 3}),
    Case("lee_carter", {"index": "auto_arima", "index.max_p": 1, "index.max_q": 1, "index.innovations": "student_t"}),
    Case("lee_carter", {"index": "lstm", "index.units": [3], "index.lags": 2, "index.epochs": 2}),
    Case("cbd", {"index": "gru", "index.units": [2], "index.lags": 2, "index.epochs": 2, "index.dropout": 0.1}),
    Case("law", {}),
    Case("law", {"law": "heligman_pollard", "window": 15}),
    Case("law", {"law": "kannisto", "index": "weighted_trend"}),
    Case("mortality_trend", {"child_age": 20, "cohort": True}),
    Case("ar_arch", {}),
    Case("ar_arch", {"innovations": "student_t"}),
    Case("best_by_age", {"members": ["naive", {"model": "lee_carter", "params": {"window": 15}}]}),
]
