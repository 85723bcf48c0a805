"""After the search: each row's winner is scored on the test years, once, and gets its figures and saved fit."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from mortality_models.evaluation.backtest import calibrated, forecast_fold, scores_on_test
from mortality_models.evaluation.diagnostics import ks_table
from mortality_models.evaluation.forecast_table import from_parquet, to_parquet
from mortality_models.evaluation.metrics import with_skill
from mortality_models.evaluation.scores import Scores, score
from mortality_models.models.fit import Fit
from mortality_models.search.jobs import TEST_FORECASTS_FILE, FitJob, Result, Workload, horizon_curves


@dataclass(frozen=True)
class WinnerJob(FitJob):
    """`fold` is the test fold. Without one the fit is on all years, and the figures show the last validation fold."""

    validation_forecasts: bytes = b""
    # Plain Lee-Carter's objective on the test years: without shock years, and with them.
    lee_carter_errors: tuple[float | None, float | None] = (None, None)
    # For a further seed of the same winner: no figures, and no saved fit.
    scores_only: bool = False

    def run(self, workload: Workload, device: str) -> Result:
        from mortality_models.report.figures.backtest_figures import winner_figures

        data, trial = workload.data, replace(self.trial)
        validation = from_parquet(data, self.validation_forecasts)
        fit = calibrated(self.fit(workload, device), data, validation)
        artifacts, shown = dict[str, bytes](), validation[-1]
        if self.fold:
            shown = forecast_fold(fit, self.fold)
            scores, with_shocks = scores_on_test(data, shown)
            trial.test = with_skill(scores.overall, workload.objective, self.lee_carter_errors[0])
            if with_shocks:
                trial.test_with_shocks = with_skill(with_shocks.overall, workload.objective, self.lee_carter_errors[1])
            trial.curves = horizon_curves("test", scores, workload.objective)
            artifacts["ks_test.csv"] = _ks_file(scores)
            artifacts[TEST_FORECASTS_FILE] = to_parquet(data, [shown])
        if not self.scores_only:
            artifacts["ks_validation.csv"] = _ks_file(score(data, validation, metrics=()))
            artifacts |= saved_files(fit) | winner_figures(trial.row, data, shown)
        return Result(trial, artifacts, fit.estimate)


def _ks_file(scores: Scores) -> bytes:
    return ks_table(scores).to_csv(index=False).encode()


def saved_files(fit: Fit) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        fit.save(folder)
        return {f"fit/{path.name}": path.read_bytes() for path in Path(folder).iterdir()}
