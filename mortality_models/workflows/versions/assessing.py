"""Scoring and checking a champion as it is handed over."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import StoreError
from mortality_models.evaluation.basis_scores import scores_on_basis
from mortality_models.evaluation.forecast_table import from_parquet
from mortality_models.evaluation.long_run_check import long_run_warnings
from mortality_models.evaluation.metrics import with_skill
from mortality_models.models.fit import Fit
from mortality_models.search.jobs import FORECASTS_FILE, TEST_FORECASTS_FILE
from mortality_models.search.repeats import file_of_repeat
from mortality_models.tracking.leaderboard import Row
from mortality_models.tracking.model.assessment import Assessment
from mortality_models.tracking.sweep_run import SweepRun


def assess(fit: Fit, row: Row, sweep: SweepRun, data: MortalityData) -> Assessment:
    """`row` has the fit's settings in this sweep, which ran on `data`."""
    objective = sweep.tags["objective"]

    def scored(file: str, alone: dict[str, float]) -> dict[str, float]:
        if objective not in alone:
            return {}
        # The leaderboard says so if a deleted run leaves it without these scores.
        with suppress(StoreError):
            read = partial(from_parquet, data)
            by_seed = [sweep.parsed(file_of_repeat(file, n), read, row.run_id) for n in range(row.repeats)]
            lee_carter = alone[objective] / (1 - alone["skill"]) if alone.get("skill", 1) < 1 else None
            return with_skill(scores_on_basis(fit, data, by_seed), objective, lee_carter)
        return {}

    # On a large panel each takes seconds, nearly all in NumPy, which lets threads run side by side.
    with ThreadPoolExecutor() as threads:
        scores = threads.map(scored, (FORECASTS_FILE, TEST_FORECASTS_FILE), (row.validation, row.test))
        warnings, (validation, test) = long_run_warnings(fit), scores
    return Assessment(validation, test, warnings, bool(fit.basis.choice.table))
