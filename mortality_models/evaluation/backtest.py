"""Fit on the past, forecast blind, score. Baselines, trials, ensembles and retraining all come through here."""

import time
from dataclasses import dataclass, replace

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.evaluation.plan import BacktestPlan, Fold
from mortality_models.evaluation.scores import FoldForecast, Scores, score
from mortality_models.models import uncertainty
from mortality_models.models.base import Model
from mortality_models.models.fit import Fit
from mortality_models.models.uncertainty.calibration import Outcome, calibrate


@dataclass(frozen=True)
class BacktestResult:
    validation: Scores
    test: Scores | None
    seconds: float
    converged: bool = True


def backtest(
    model: Model, data: MortalityData, plan: BacktestPlan | None = None, *, seed: int = 0, device: str = "cpu"
) -> BacktestResult:
    """Score a model on the validation folds and on the test years."""
    plan, started = plan or BacktestPlan(), time.perf_counter()
    folds, test_fold = plan.validation_folds(data), plan.test_fold(data)
    fits = [fit_fold(model, data, fold, seed, device) for fold in folds]
    validation = [forecast_fold(fit, fold) for fit, fold in zip(fits, folds, strict=True)]
    test = None
    if test_fold:
        fits.append(calibrated(fit_fold(model, data, test_fold, seed, device), data, validation))
        test = score(data, [forecast_fold(fits[-1], test_fold)])
    converged = all(fit.estimate.converged for fit in fits)
    return BacktestResult(score(data, validation), test, time.perf_counter() - started, converged)


def fit_fold(model: Model, data: MortalityData, fold: Fold, seed: int, device: str = "cpu") -> Fit:
    return model.fit(fold.past(data), seed=seed, device=device)


def forecast_fold(fit: Fit, fold: Fold) -> FoldForecast:
    point: Array = fit.log_forecast(fold.steps)
    parameters = fit.n_parameters + fit.estimate.n_index_parameters
    return FoldForecast(fold, point, uncertainty.spread(fit, point), parameters)


def calibrated(fit: Fit, data: MortalityData, validation: list[FoldForecast]) -> Fit:
    """The fit with its intervals corrected by the same model's errors on the validation folds."""
    outcomes = [Outcome(f.fold.future(data), f.log_rates, f.spread.trend, f.spread.noise) for f in validation]
    return replace(fit, calibration=calibrate(fit.data, outcomes))
