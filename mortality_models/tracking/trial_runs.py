"""A Trial as an MLflow run, and back."""

import json
import math
from collections.abc import Mapping
from typing import Any

from mlflow.entities import Dataset, Metric, Param, Run

from mortality_models.evaluation.metrics import METRICS
from mortality_models.models.unused_settings import unused_settings
from mortality_models.tracking.long_tags import LONGEST_TAG, as_tags, from_tags
from mortality_models.tracking.records import ENSEMBLE, SCORE_PREFIXES, Trial
from mortality_models.tracking.sqlite.runs import FinishedRun

STATUSES = {"complete": "FINISHED", "pruned": "KILLED", "failed": "FAILED", "interrupted": "KILLED"}
# MLflow keeps params as text, so one tag holds the typed values that a resumed sweep and the leaderboard need.
_RECORD_FIELDS = (
    "number",
    "params",
    "point",
    "fold_errors",
    "yearly_errors",
    "gpus",
    "is_random",
    "seeds",
    "seed_errors",
)
# Metrics that only some trials have, with their fields.
_OPTIONAL_METRICS = {"val_sd": "validation_sd", "test_sd": "test_sd", "kept_share": "kept_share"}
# Metrics that are there for charts. Pruned trials have them too.
TRIAL_NUMBER, FIRST_FOLD_PREFIX = "trial_number", "first_fold_"


def run_of(
    trial: Trial,
    inherited_tags: dict[str, str],
    files: Mapping[str, bytes],
    objective: str | None,
    dataset: Dataset | None,
) -> FinishedRun:
    times = milliseconds(trial.started), milliseconds(trial.started + trial.seconds)
    tags, metrics = tags_of(trial) | inherited_tags, metrics_of(trial, objective)
    return FinishedRun(trial.name, STATUSES[trial.state], *times, tags, params_of(trial), metrics, files, dataset)


def tags_of(trial: Trial) -> dict[str, str]:
    return {
        "family": trial.family,
        "model": trial.model,
        "baseline": str(trial.baseline).lower(),
        "state": trial.state,
        "device": trial.device,
        **({"gpus": f"{trial.gpus:g}"} if trial.gpus else {}),
        "converged": str(trial.converged).lower(),
        "settings_key": trial.settings_key,
        **({"repeat_seeds": ",".join(map(str, trial.seeds))} if trial.seeds else {}),
        **({"reason": trial.reason[:LONGEST_TAG]} if trial.reason else {}),
        **as_tags("record", {name: getattr(trial, name) for name in _RECORD_FIELDS}),
    }


def params_of(trial: Trial) -> list[Param]:
    """The settings that were in effect. The record has them all."""
    left_out = {*trial.switched_off, *unused_settings(trial.model, trial.params)}
    return [Param(key, _as_text(value)[:LONGEST_TAG]) for key, value in trial.params.items() if key not in left_out]


def metrics_of(trial: Trial, objective: str | None) -> list[Metric]:
    values = {
        prefix + name: value for part, prefix in SCORE_PREFIXES.items() for name, value in getattr(trial, part).items()
    }
    values |= {"fit_seconds": trial.seconds, "n_parameters": trial.n_parameters}
    values |= {name: value for name, own in _OPTIONAL_METRICS.items() if (value := getattr(trial, own)) is not None}
    if not (trial.baseline or trial.is_incumbent or trial.family == ENSEMBLE):
        values[TRIAL_NUMBER] = trial.number
    if objective and trial.fold_errors:
        values[FIRST_FOLD_PREFIX + objective] = trial.fold_errors[0]
    series = {name: [(0, value)] for name, value in values.items()} | trial.curves
    # A fixed timestamp makes MLflow drop a value that is logged again after an interruption.
    timestamp = milliseconds(trial.started)
    return [
        Metric(name, float(value), timestamp, step)
        for name, points in series.items()
        for step, value in points
        if math.isfinite(value)
    ]


def trial_of(run: Run) -> Trial:
    tags, metrics = run.data.tags, run.data.metrics
    scores: dict[str, Any] = {
        part: {name: metrics[prefix + name] for name in METRICS if prefix + name in metrics}
        for part, prefix in SCORE_PREFIXES.items()
    }
    record = from_tags("record", tags)
    # Formats 1 and 2 did not say, but logged the training of every network.
    record.setdefault("is_random", "train_loss" in metrics)
    return Trial(
        family=tags["family"],
        model=tags["model"],
        baseline=tags["baseline"] == "true",
        state=tags["state"],
        reason=tags.get("reason", ""),
        n_parameters=int(metrics.get("n_parameters", 0)),
        converged=tags["converged"] == "true",
        device=tags["device"],
        started=run.info.start_time / 1000,
        seconds=metrics.get("fit_seconds", 0.0),
        run_id=run.info.run_id,
        **scores,
        **{own: metrics.get(name) for name, own in _OPTIONAL_METRICS.items()},
        **record,
    )


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
