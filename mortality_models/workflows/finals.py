"""The steps of a sweep between the end of the search and its leaderboard."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mortality_models.models.catalog import create_model
from mortality_models.search.jobs import FORECASTS_FILE, Result
from mortality_models.search.setup import Setup
from mortality_models.search.trial_log import TrialLog
from mortality_models.tracking.records import Trial
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.winners import WinnerJob

if TYPE_CHECKING:
    from mortality_models.search.pool import WorkerPool


@dataclass
class Finals:
    setup: Setup
    pool: "WorkerPool"
    sweep: SweepRun
    log: TrialLog
    notes: list[str] = field(default_factory=list)

    def score_winners(self, winners: list[Trial]) -> None:
        fold = self.setup.test_fold
        reference = self.setup.reference_error([fold]) if fold else None
        jobs = [
            WinnerJob(
                replace(winner),
                self.setup.experiment.trial_time_limit,
                create_model(winner.model, **winner.params).is_network,
                fold=fold,
                validation_forecasts=self.log.artifacts_of(winner)[FORECASTS_FILE],
                reference_error=reference,
            )
            for winner in winners
        ]
        for winner, result in zip(winners, self.pool.run(jobs), strict=True):
            self._log_winner(winner, result)

    def _log_winner(self, winner: Trial, result: Result) -> None:
        if result.trial.state == "complete":
            winner.test = result.trial.test
            winner.curves = result.trial.curves
        else:
            self.notes.append(f"{winner.row}: its last fit failed, so it has no test score. {result.trial.reason}")
        self.sweep.log_trial(winner, result.artifacts)
