"""The work that is done on a worker. It needs neither the tracking store nor the driver's disk."""

import json
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import MortalityError
from mortality_models.evaluation.backtest import fit_folds, forecast_fold, score_only
from mortality_models.evaluation.comparison import yearly_errors
from mortality_models.evaluation.forecast_table import to_parquet
from mortality_models.evaluation.metrics import with_skill
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast, Scores, score
from mortality_models.models.base import Model
from mortality_models.models.catalog import create_model
from mortality_models.models.estimate import Estimate
from mortality_models.models.families.networks.base import NetworkModel
from mortality_models.models.fit import Fit
from mortality_models.search.repeats import files_of_repeats, mean_validation
from mortality_models.tracking.records import DIAGNOSTICS_FILE, Trial

FORECASTS_FILE = "forecasts.parquet"
TEST_FORECASTS_FILE = "test_forecasts.parquet"
_CURVE_METRICS = ("mse_log", "mse")


@dataclass(frozen=True)
class Workload:
    """What all jobs of a sweep share. It travels to the workers once."""

    data: MortalityData
    folds: list[Fold]
    objective: str
    seed: int
    # Plain Lee-Carter's objective on the folds, which skill is measured against.
    lee_carter_error: float | None = None
    # The source of users' own modules, by relative path.
    user_files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    trial: Trial
    # Files to log with the trial, by name.
    artifacts: dict[str, bytes] = field(default_factory=dict)
    estimate: Estimate | None = None
    # Given when the trial has paused before its last fold: the estimates so far.
    so_far: tuple[Estimate, ...] = ()


@dataclass(frozen=True)
class Job:
    """Validate a trial's settings on the folds."""

    trial: Trial
    time_limit: float
    is_network: bool = False
    # Whether the time limit is the end of the sweep's time rather than a verdict on the trial.
    cut_by_deadline: bool = False
    # Pause after so many folds, for the pruner to decide.
    pause_after: int | None = None
    # What the trial's earlier jobs fitted, and the seconds that they took.
    so_far: tuple[Estimate, ...] = ()
    spent: float = 0.0

    def run(self, workload: Workload, device: str) -> Result:
        if not self.trial.seeds:
            return self._validate(workload, device)
        return mean_of([self._validate(replace(workload, seed=seed), device) for seed in self.trial.seeds], workload)

    def _validate(self, workload: Workload, device: str) -> Result:
        data, objective, folds = workload.data, workload.objective, workload.folds[: self.pause_after]
        model, done = model_of(self.trial), len(self.so_far)
        fits = [Fit(model, f.past(data), known, workload.seed) for f, known in zip(folds, self.so_far, strict=False)]
        fits += fit_folds(model, data, folds[done:], workload.seed, device)
        fit, converged = fits[-1], all(one.estimate.converged for one in fits)
        trial = replace(self.trial, curves={}, converged=converged, n_parameters=fit.n_parameters)
        trial.is_random = model.is_network or any(one.estimate.uses_seed for one in fits)
        if isinstance(model, NetworkModel) and model.target == "corrections":
            trial.kept_share = fmean(one.estimate.diagnostics.get("kept_share", 1.0) for one in fits)
        trial.curves |= fit.estimate.losses_by_epoch()
        if len(folds) < len(workload.folds):
            alone = (score_only(objective, data, [one], [fold]) for one, fold in zip(fits, folds, strict=True))
            trial.fold_errors = [objective_of(scores, objective) for scores in alone]
            result = Result(trial, so_far=tuple(one.estimate for one in fits))
        else:
            result = scored(trial, workload, [forecast_fold(one, fold) for one, fold in zip(fits, folds, strict=True)])
        if diagnostics := fit.estimate.all_diagnostics() | fit.criteria:
            result.artifacts[DIAGNOSTICS_FILE] = json.dumps(diagnostics, indent=1, default=_plain).encode()
        return result

    def failure(self, reason: str, details: str = "") -> Result:
        artifacts = {"error.txt": details.encode()} if details else {}
        return Result(replace(self.trial, state="failed", reason=reason), artifacts)

    def out_of_time(self) -> Result:
        if self.cut_by_deadline:
            return Result(replace(self.trial, state="interrupted", reason="The sweep's time limit was reached."))
        return self.failure(
            f"It ran past its time limit of {self.spent + self.time_limit:.0f} s. Raise trial_time_limit to allow it."
        )


@dataclass(frozen=True)
class FitJob(Job):
    """Fit a trial's settings once: on the past of a fold, or on all years."""

    fold: Fold | None = None
    seed: int = 0
    # Given when the fitting is already done.
    estimate: Estimate | None = None

    def run(self, workload: Workload, device: str) -> Result:
        fit = self.fit(workload, device)
        # A fit whose forecast diverges is of no use, so that is found out here.
        fit.log_forecast(workload.folds[-1].steps)
        return Result(replace(self.trial), estimate=fit.estimate)

    def fit(self, workload: Workload, device: str) -> Fit:
        model = model_of(self.trial)
        data = self.fold.past(workload.data) if self.fold else workload.data
        if self.estimate:
            return Fit(model, data, self.estimate, self.seed)
        return model.fit(data, seed=self.seed, device=device)


def model_of(trial: Trial) -> Model:
    return create_model(trial.model, **trial.params)


def run_job(job: Job, workload: Workload, device: str) -> Result:
    """Whatever a model raises fails its own trial and nothing else."""
    try:
        return job.run(workload, device)
    except (Exception, SystemExit) as error:
        reason = str(error) if isinstance(error, MortalityError) else f"{type(error).__name__}: {error}"
        if type(error).__name__ == "OutOfMemoryError":
            reason = "The GPU ran out of memory. Raise --gpus-per-trial, so that fewer trials share it."
        return job.failure(reason.strip(), traceback.format_exc())


def scored(trial: Trial, workload: Workload, forecasts: list[FoldForecast]) -> Result:
    """Complete a trial with the scores of its forecasts of every fold."""
    data, objective = workload.data, workload.objective
    trial.fold_errors = [objective_of(score(data, [forecast], [objective]), objective) for forecast in forecasts]
    trial.state = "complete"
    trial.validation = with_skill(score(data, forecasts).overall, objective, workload.lee_carter_error)
    # Breakdowns by every metric would cost more than a quick model does.
    scores = score(data, forecasts, [objective, *_CURVE_METRICS])
    trial.curves |= horizon_curves("val", scores, objective)
    trial.yearly_errors = yearly_errors(scores, objective)
    return Result(trial, {FORECASTS_FILE: to_parquet(workload.data, forecasts)})


def mean_of(results: Sequence[Result], workload: Workload) -> Result:
    """The validation results of a trial's seeds as one."""
    trial = mean_validation([result.trial for result in results], workload.objective)
    return Result(trial, files_of_repeats([result.artifacts for result in results]))


def objective_of(scores: Scores, objective: str) -> float:
    if objective not in scores.overall:
        raise MortalityError(f"Its {objective} is not a finite number.")
    return scores.overall[objective]


def horizon_curves(prefix: str, scores: Scores, objective: str) -> dict[str, list[tuple[int, float]]]:
    return {
        f"{prefix}_{metric}_by_horizon": [
            (h, found[metric]) for h, found in scores.by_horizon.items() if metric in found
        ]
        for metric in dict.fromkeys([objective, *_CURVE_METRICS])
    }


def stamped(result: Result, started: float, device: str) -> Result:
    result.trial.started, result.trial.seconds, result.trial.device = started, time.time() - started, device
    return result


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)
