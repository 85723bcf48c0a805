"""The fits that follow a search: the winners on the test years, and the champion on all years."""

from collections.abc import Sequence
from dataclasses import replace

from mortality_models.data.shocks import calm_part
from mortality_models.errors import FitError
from mortality_models.evaluation.backtest import calibrated
from mortality_models.evaluation.forecast_table import from_parquet
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.estimate import Estimate
from mortality_models.models.families.ensemble import Ensemble
from mortality_models.models.fit import Fit
from mortality_models.search.jobs import FORECASTS_FILE, FitJob, Result, model_of
from mortality_models.search.journal.trial_log import TrialLog
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.repeats import file_of_repeat, files_of_repeats, mean_test
from mortality_models.search.runtime.pool_share import PoolShare
from mortality_models.tracking.records import Trial
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.sweep.progress import Progress
from mortality_models.workflows.sweep.winner_job import WinnerJob

# Settings, the fold or None for all years, and the seed or None if it plays no part.
_FitKey = tuple[str, Fold | None, int | None]


class FinalFits:
    def __init__(
        self, prepared: PreparedSweep, pool: PoolShare, sweep: SweepRun, log: TrialLog, progress: Progress
    ) -> None:
        self.notes: list[str] = []
        self._progress = progress
        self._prepared, self._pool, self._sweep, self._log = prepared, pool, sweep, log
        self._time_limit, self._seed = prepared.experiment.trial_time_limit, prepared.experiment.seed
        # So that an ensemble reuses the fits of its members.
        self._estimates: dict[_FitKey, Estimate] = {}
        # Why settings cannot be fitted on all years.
        self._refusals: dict[str, str] = {}
        self._not_random = {t.settings_key for t in log.trials if t.state == "complete" and not t.is_random}

    def score_on_test(self, winners: Sequence[Trial], *, also_refit: Trial | None = None) -> None:
        """Give each its test scores, figures and saved fit.

        The fits that `also_refit` needs for `refit` run beside those, so that no worker is idle.
        """
        fold = self._prepared.test_fold
        calm, whole = (self._prepared.lee_carter_error([fold], with_shocks=s) if fold else None for s in (False, True))
        singles, ensembles = ([w for w in winners if _is_blend(w) == last] for last in (False, True))
        # An ensemble goes last, when its members have been fitted. Some of them have no row of their own.
        wanted = [job for one in ensembles for seed in self._seeds(one) for job in self._fit_jobs(one, fold, seed)]
        wanted += self._fit_jobs(also_refit, None, self._seed) if also_refit else []
        under_way = {self._key(one, fold, seed) for one in singles for seed in self._seeds(one)}
        fits = [job for key, job in {self._key_of(job): job for job in wanted}.items() if key not in under_way]
        for batch, beside in ((singles, fits), (ensembles, [])):
            jobs = [self._winner_jobs(winner, (calm, whole)) for winner in batch]
            results = iter(self._run([job for own in jobs for job in own], beside))
            for winner, own in zip(batch, jobs, strict=True):
                self._log_test(winner, [next(results) for _ in own])

    def refit(self, trial: Trial) -> Fit:
        """The trial's settings fitted on all years, calibrated on its validation errors, on the basis."""
        data = self._prepared.data
        self._run([], self._fit_jobs(trial, None, self._seed))
        if refusal := self.refusal(trial):
            raise FitError(f"{trial.row} cannot be fitted on all years: {refusal}")
        estimate = self._known_estimate(trial, None, self._seed)
        assert estimate
        fit, first_seeds = Fit(model_of(trial), data, estimate, self._seed), self._stored_forecasts(trial)[0]
        return calibrated(fit, data, from_parquet(data, first_seeds)).as_champion(self._prepared.basis)

    def refusal(self, trial: Trial) -> str:
        """Why it could not be fitted on all years, if that was tried and failed."""
        return next(filter(None, (self._refusals.get(part.settings_key) for part in _parts_of(trial))), "")

    def forecasts(self, trial: Trial) -> list[list[FoldForecast]]:
        """Of the validation folds, for each of its seeds."""
        return [from_parquet(self._prepared.data, stored) for stored in self._stored_forecasts(trial)]

    def _log_test(self, winner: Trial, results: Sequence[Result]) -> None:
        if failed := next((result for result in results if not result.estimate), None):
            self.notes.append(f"{winner.row} has no test score or saved fit: {failed.trial.reason}")
            self._sweep.log_trial(winner, failed.artifacts)
            return
        mean = mean_test([result.trial for result in results], self._prepared.experiment.objective)
        winner.test, winner.test_with_shocks = mean.test, mean.test_with_shocks
        winner.test_sd, winner.curves = mean.test_sd, mean.curves
        self._sweep.log_trial(winner, files_of_repeats([result.artifacts for result in results]))

    def _run(self, jobs: Sequence[WinnerJob], fits: Sequence[FitJob]) -> list[Result]:
        """The results of `jobs`. The estimates of both are kept for later."""
        results = self._pool.run([*jobs, *fits], self._progress.fits) if jobs or fits else []
        for job, result in zip([*jobs, *fits], results, strict=True):
            if result.estimate:
                self._estimates[self._key_of(job)] = result.estimate
            elif job.fold is None and not isinstance(job, WinnerJob):
                self._refusals[job.trial.settings_key] = result.trial.reason
        return results[: len(jobs)]

    def _seeds(self, trial: Trial) -> list[int]:
        """Without test years a winner is only fitted, on all years, as the champion is."""
        return trial.seeds if trial.seeds and self._prepared.test_fold else [self._seed]

    def _key(self, trial: Trial, fold: Fold | None, seed: int) -> _FitKey:
        return trial.settings_key, fold, None if trial.settings_key in self._not_random else seed

    def _key_of(self, job: FitJob) -> _FitKey:
        return self._key(job.trial, job.fold, job.seed)

    def _fit_jobs(self, trial: Trial, fold: Fold | None, seed: int) -> list[FitJob]:
        return [
            FitJob(part, self._time_limit, model_of(part).is_network, fold=fold, seed=seed)
            for part in _parts_of(trial)
            if self._key(part, fold, seed) not in self._estimates and part.settings_key not in self._refusals
        ]

    def _winner_jobs(self, winner: Trial, plain: tuple[float | None, float | None]) -> list[WinnerJob]:
        fold, jobs = self._prepared.test_fold, list[WinnerJob]()
        for seed, forecasts in zip(self._seeds(winner), self._stored_forecasts(winner), strict=False):
            estimate = self._known_estimate(winner, fold, seed)
            job = WinnerJob(
                replace(winner),
                self._time_limit,
                is_network=estimate is None and model_of(winner).is_network,
                fold=fold,
                seed=seed,
                estimate=estimate,
                validation_forecasts=forecasts,
                lee_carter_errors=plain,
                scores_only=bool(jobs),
            )
            jobs.append(job)
        return jobs

    def _known_estimate(self, trial: Trial, fold: Fold | None, seed: int) -> Estimate | None:
        found = [self._estimates.get(self._key(part, fold, seed)) for part in _parts_of(trial)]
        estimates, model = [estimate for estimate in found if estimate], model_of(trial)
        if len(estimates) < len(found):
            return None
        if not isinstance(model, Ensemble) or model.window:
            return estimates[0]
        data = fold.past(self._prepared.data) if fold else self._prepared.data
        return model.assemble(estimates, model.training_data(calm_part(data)))

    def _stored_forecasts(self, trial: Trial) -> list[bytes]:
        files = self._log.artifacts_of(trial)
        return [files[file_of_repeat(FORECASTS_FILE, position)] for position in range(trial.repeats)]


def _is_blend(trial: Trial) -> bool:
    return trial.model == "ensemble" and not trial.params["window"]


def _parts_of(trial: Trial) -> list[Trial]:
    """An ensemble's members, which workers can fit side by side. Any other trial is its own only part."""
    if not _is_blend(trial):
        return [replace(trial)]
    return [replace(trial, model=member["model"], params=member["params"]) for member in trial.params["members"]]
