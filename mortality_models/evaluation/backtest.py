"""Fit on the past, forecast blind, score. Baselines, trials, ensembles and retraining all come through here."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData, Series
from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.metrics import INTERVAL_METRICS
from mortality_models.evaluation.plan import BacktestPlan, Fold
from mortality_models.evaluation.scores import FoldForecast, Prediction, Scores, score
from mortality_models.models.base import Model
from mortality_models.models.estimate import Context
from mortality_models.models.fit import Fit
from mortality_models.models.uncertainty.calibration import Outcome, calibrate
from mortality_models.plots import errors_by_horizon

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class BacktestResult:
    """What `backtest` gives: the scores on the validation folds and on the test years, both without shock years."""

    validation: Scores
    test: Scores | None
    seconds: float
    converged: bool = True
    # Given if the test years hold a shock, which `test` leaves out.
    test_with_shocks: Scores | None = None

    def plot(self, metric: str = "balanced_deviance") -> "Figure":
        """A metric by years ahead, on the validation folds and the test years, as a matplotlib figure."""
        if metric not in self.validation.overall:
            raise InputError(f"The backtest has no metric '{metric}'. {suggest(metric, self.validation.overall)}")
        curves = {
            part: {ahead: found[metric] for ahead, found in scores.by_horizon.items() if metric in found}
            for part, scores in self._parts().items()
        }
        return errors_by_horizon(metric, curves)

    def __repr__(self) -> str:
        errors = (f"{part} {scores.overall['balanced_deviance']:.4g}" for part, scores in self._parts().items())
        return f"<BacktestResult: balanced_deviance on {', '.join(errors)}>"

    def _parts(self) -> dict[str, Scores]:
        return {"validation": self.validation} | ({"test": self.test} if self.test else {})


def backtest(
    model: Model, data: MortalityData, plan: BacktestPlan | None = None, *, seed: int = 0, device: str = "cpu"
) -> BacktestResult:
    """Score a model's blind forecasts of the validation folds and of the test years, as a sweep would.

    Args:
        model: What `create_model` gives.
        data: What `read_data` gives.
        plan: Where the data is cut. Without it: three folds of ten years, then ten test years.
        seed: Seeds the training and the intervals.
        device: `cpu` or `cuda`, for networks.

    Example:
        >>> result = backtest(create_model("lee_carter", window=30), read_data("us", years="1950-", ages="0-99"))
        >>> result.validation.overall["balanced_deviance"], result.test.overall["e65_mae"]
    """
    plan, started = plan or BacktestPlan(), time.perf_counter()
    folds, test_fold = plan.validation_folds(data), plan.test_fold(data)
    fits = fit_folds(model, data, folds, seed, device)
    validation = [forecast_fold(fit, fold) for fit, fold in zip(fits, folds, strict=True)]
    test = with_shocks = None
    if test_fold:
        fits.append(calibrated(fit_fold(model, data, test_fold, seed, device), data, validation))
        test, with_shocks = scores_on_test(data, forecast_fold(fits[-1], test_fold))
    converged = all(fit.estimate.converged for fit in fits)
    return BacktestResult(score(data, validation), test, time.perf_counter() - started, converged, with_shocks)


def scores_on_test(
    data: MortalityData, forecast: FoldForecast, series: Collection[Series] | None = None
) -> tuple[Scores, Scores | None]:
    """Without the shock years, and with them if there are any."""
    calm = score(data, [forecast], series=series)
    if forecast.fold.future(data) is forecast.fold.observed(data):
        return calm, None
    return calm, score(data, [forecast], with_shocks=True, series=series)


def fit_fold(model: Model, data: MortalityData, fold: Fold, seed: int, device: str = "cpu") -> Fit:
    return model.fit(fold.past(data), seed=seed, device=device)


def fit_folds(model: Model, data: MortalityData, folds: Sequence[Fold], seed: int, device: str = "cpu") -> list[Fit]:
    """A network trains them side by side."""
    return model.fit_each([fold.past(data) for fold in folds], Context(seed, device))


def forecast_fold(fit: Fit, fold: Fold) -> FoldForecast:
    point: Array = fit.log_forecast(fold.steps)
    return FoldForecast(fold, point, fit.spread(fold.steps), _all_parameters(fit))


def score_only(
    metric: str, data: MortalityData, fits: Sequence[Fit], folds: Sequence[Fold], *, with_shocks: bool = False
) -> Scores:
    """One metric of these fits, without simulating intervals unless it is about them."""
    pairs = list(zip(fits, folds, strict=True))
    if metric in INTERVAL_METRICS:
        return score(data, [forecast_fold(fit, fold) for fit, fold in pairs], [metric], with_shocks=with_shocks)
    predictions = [
        Prediction(
            fold.observed(data) if with_shocks else fold.future(data),
            np.exp(fit.log_forecast(fold.steps)),
            _all_parameters(fit),
            past=fold.past(data),
        )
        for fit, fold in pairs
    ]
    return Scores(predictions, [metric])


def _all_parameters(fit: Fit) -> int:
    return fit.n_parameters + fit.estimate.n_index_parameters


def calibrated(fit: Fit, data: MortalityData, validation: list[FoldForecast]) -> Fit:
    """The fit with its intervals corrected by the same model's errors on the validation folds."""
    outcomes = [Outcome(f.fold.future(data), f.log_rates, f.spread.trend, f.spread.noise) for f in validation]
    return replace(fit, calibration=calibrate(fit.data, outcomes))
