"""The forecasts that a sweep stored, read back to be scored again."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import by_thresholds
from mortality_models.data.source import load
from mortality_models.errors import InputError
from mortality_models.evaluation.backtest import fit_folds, forecast_fold
from mortality_models.evaluation.forecast_table import from_parquet
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.catalog import create_model
from mortality_models.search.experiment import stored_experiment
from mortality_models.search.jobs import FORECASTS_FILE, TEST_FORECASTS_FILE
from mortality_models.search.repeats import file_of_repeat
from mortality_models.tracking.leaderboard import Leaderboard, Row
from mortality_models.tracking.records import Trial

if TYPE_CHECKING:
    from mortality_models.tracking.sweep_run import SweepRun

FILES = {"validation": FORECASTS_FILE, "test": TEST_FORECASTS_FILE}


class StoredForecasts:
    def __init__(self, sweep: "SweepRun", board: Leaderboard) -> None:
        self.sweep, self.board = sweep, board

    @cached_property
    def data(self) -> MortalityData:
        """From the version that the sweep left, which keeps it. An unfinished sweep has only the original files."""
        from mortality_models.tracking.registry import Registry
        from mortality_models.tracking.sweep_run import EXPERIMENT_FILE

        sweep = self.sweep
        spec = sweep.parsed(EXPERIMENT_FILE, stored_experiment).data
        if "version" in sweep.tags:
            registry = Registry(sweep.store, sweep.tags["experiment"])
            data = registry.load(registry.version(int(sweep.tags["version"]))).data
        else:
            data = load(spec)
        if data.fingerprint != sweep.tags["data_fingerprint"]:
            raise InputError(
                "The data has changed since this sweep, so its forecasts cannot be scored again. Sweep anew, or read "
                "its leaderboard without --population and --sex."
            )
        return by_thresholds(replace(data, shock_rule=spec.shock_rule), sweep.format < 3)

    def by_seed(self, row: Row | Trial, file: str) -> list[list[FoldForecast]]:
        """The forecasts of the folds, for each of its seeds."""
        read = partial(from_parquet, self.data)
        return [self.sweep.parsed(file_of_repeat(file, seed), read, row.run_id) for seed in range(row.repeats)]

    def of_lee_carter(self, file: str, like: list[FoldForecast]) -> list[FoldForecast]:
        """Plain Lee-Carter's forecasts of the same folds. It is fitted if the sweep has no such baseline."""
        if row := self.board.lee_carter:
            return self.by_seed(row, file)[0]
        folds = [forecast.fold for forecast in like]
        return list(map(forecast_fold, fit_folds(create_model("lee_carter"), self.data, folds, seed=0), folds))


def require_test_years(board: Leaderboard) -> None:
    if not board.test_years:
        raise InputError(
            f"The sweep of '{board.experiment}' held no years back. Use --on validation, or sweep with test_years "
            "in the experiment's backtest."
        )
    if not board.finished:
        raise InputError(
            f"The sweep of '{board.experiment}' is unfinished, and the test years are scored when it ends. Use "
            "--on validation, or run it with --resume."
        )
