"""The work that is done on a worker. It needs neither the tracking store nor the driver's disk."""

import json
import time
import traceback
from dataclasses import dataclass, field, replace
from statistics import fmean

from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import MortalityError
from mortality_models.evaluation.backtest import fit_fold, forecast_fold
from mortality_models.evaluation.comparison import yearly_errors
from mortality_models.evaluation.forecast_table import to_parquet
from mortality_models.evaluation.metrics import skill
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast, Scores, score
from mortality_models.models.catalog import create_model
from mortality_models.models.estimate import Estimate
from mortality_models.models.fit import Fit
from mortality_models.tracking.records import Trial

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
    reference_error: float | None = None
    # The source of users' own modules, by relative path.
    user_files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    trial: Trial
    # Files to log with the trial, by name.
    artifacts: dict[str, bytes] = field(default_factory=dict)
    estimate: Estimate | None = None


@dataclass(frozen=True)
class Job:
    """Validate a trial's settings on every fold."""

    trial: Trial
    time_limit: float
    is_network: bool = False
    # After each fold, the mean error so far above which the trial is given up.
    hopeless_above: list[float] = field(default_factory=list)
    # Whether the time limit is the end of the sweep's time rather than a verdict on the trial.
    cut_by_deadline: bool = False

    def run(self, workload: Workload, device: str) -> Result:
        trial, data = replace(self.trial, fold_errors=[], curves={}), workload.data
        model, forecasts = create_model(trial.model, **trial.params), []
        for fold in workload.folds:
            fit = fit_fold(model, data, fold, workload.seed, device)
            forecasts.append(forecast_fold(fit, fold))
            trial.converged &= fit.estimate.converged
            trial.fold_errors.append(
                objective_of(score(data, forecasts[-1:], [workload.objective]), workload.objective)
            )
            limit = self.hopeless_above[len(forecasts) - 1 : len(forecasts)]
            if limit and fmean(trial.fold_errors) > limit[0]:
                trial.state = "pruned"
                trial.reason = (
                    f"After {len(forecasts)} of {len(workload.folds)} folds its {workload.objective} was "
                    f"{fmean(trial.fold_errors):.4g}, above the median of {limit[0]:.4g}."
                )
                break
        trial.n_parameters = fit.n_parameters
        if curve := fit.estimate.first_learning_curve():
            trial.curves["train_loss"] = list(enumerate(curve, start=1))
        result = scored(trial, workload, forecasts)
        if diagnostics := fit.estimate.all_diagnostics() | fit.criteria:
            result.artifacts["diagnostics.json"] = json.dumps(diagnostics, indent=1, default=_plain).encode()
        return result

    def failure(self, reason: str, details: str = "") -> Result:
        artifacts = {"error.txt": details.encode()} if details else {}
        return Result(replace(self.trial, state="failed", reason=reason), artifacts)

    def out_of_time(self) -> Result:
        if self.cut_by_deadline:
            return Result(replace(self.trial, state="interrupted", reason="The sweep's time limit was reached."))
        return self.failure(
            f"It ran past its time limit of {self.time_limit:.0f} s. Raise trial_time_limit to allow it."
        )


@dataclass(frozen=True)
class FitJob(Job):
    """Fit a trial's settings once: on the past of a fold, or on all years."""

    fold: Fold | None = None
    # Given when the fitting is already done.
    estimate: Estimate | None = None

    def run(self, workload: Workload, device: str) -> Result:
        fit = self.fit(workload, device)
        # A fit whose forecast diverges is of no use, so that is found out here.
        fit.log_forecast(workload.folds[-1].steps)
        return Result(replace(self.trial), estimate=fit.estimate)

    def fit(self, workload: Workload, device: str) -> Fit:
        model = create_model(self.trial.model, **self.trial.params)
        data = self.fold.past(workload.data) if self.fold else workload.data
        if self.estimate:
            return Fit(model, data, self.estimate, workload.seed)
        return model.fit(data, seed=workload.seed, device=device)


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
    """Fill in a trial's validation scores. A pruned trial gets none, since it saw only some of the folds."""
    if trial.state != "pruned":
        scores, objective = score(workload.data, forecasts), workload.objective
        trial.state, trial.validation = "complete", with_skill(scores, objective, workload.reference_error)
        # Breakdowns by every metric would cost more than a quick model does.
        scores = score(workload.data, forecasts, [objective, *_CURVE_METRICS])
        trial.curves |= horizon_curves("val", scores, objective)
        trial.yearly_errors = yearly_errors(scores, objective)
    return Result(trial, {FORECASTS_FILE: to_parquet(workload.data, forecasts)})


def objective_of(scores: Scores, objective: str) -> float:
    if objective not in scores.overall:
        raise MortalityError(f"Its {objective} is not a finite number.")
    return scores.overall[objective]


def with_skill(scores: Scores, objective: str, reference_error: float | None) -> dict[str, float]:
    error = objective_of(scores, objective)
    # A ratio of information criteria means nothing.
    if not reference_error or objective in ("aic", "bic"):
        return scores.overall
    return scores.overall | {"skill": skill(error, reference_error)}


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
