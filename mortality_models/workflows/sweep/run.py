"""A sweep from start to end: search, score the winners, and leave everything in the store."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from mortality_models.errors import MortalityError, StoreError
from mortality_models.search.jobs import Result
from mortality_models.search.journal.study_storage import StudyStorage
from mortality_models.search.journal.trial_log import TrialLog
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.runtime.capacity import Compute
from mortality_models.search.runtime.pool_share import PoolShare
from mortality_models.search.runtime.session import RaySession
from mortality_models.search.runtime.stop import Stop, Stopped
from mortality_models.search.study import Study
from mortality_models.search.trial_queue import TrialQueue
from mortality_models.tracking import leaderboard
from mortality_models.tracking.leaderboard import LEADERBOARD_FILE
from mortality_models.tracking.records import DEFAULTS_ENDING, ENSEMBLE, Trial
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.sweep import repeatability
from mortality_models.workflows.sweep.final_fits import FinalFits
from mortality_models.workflows.sweep.options import SweepOptions, SweepOutcome, Unfinished
from mortality_models.workflows.sweep.progress import Progress
from mortality_models.workflows.sweep.promotion import Succession
from mortality_models.workflows.sweep.recovery import give_up, open_sweep, settle_killed_sweeps
from mortality_models.workflows.sweep.report import log_report
from mortality_models.workflows.sweep.resuming import as_it_ran
from mortality_models.workflows.sweep.rows import Rows
from mortality_models.workflows.sweep.standing import Standing

if TYPE_CHECKING:
    from mortality_models.search.runtime.pool import WorkerPool

_SECONDS_TO_LOG_ON_STOP = 3
# Sweeps that share a process take turns, as MLflow and Optuna import much of themselves at first use.
_OPENING = threading.Lock()


def run_sweep(
    prepared: PreparedSweep, store: Store, options: SweepOptions, progress: Progress, ray: RaySession | None = None
) -> SweepOutcome:
    """Starts Ray, unless the caller has one under way, and ends it."""
    ray, sweep = ray or options.ray_for(prepared), ReadySweep(prepared, store, options)
    with options.stop.on_signals(), ray, worker_pool([sweep], ray, options.stop, progress) as pool:
        return sweep.run(PoolShare(pool), progress)


def worker_pool(sweeps: Sequence["ReadySweep"], ray: RaySession, stop: Stop, progress: Progress) -> "WorkerPool":
    ray.start(progress.stage)
    from mortality_models.search.runtime.pool import WorkerPool

    return WorkerPool([sweep.prepared.workload for sweep in sweeps], ray, stop, progress.stage)


class ReadySweep:
    """A sweep that has found its store and its champion in order, and lacks only workers."""

    def __init__(self, prepared: PreparedSweep, store: Store, options: SweepOptions) -> None:
        self.prepared, self._store, self._options, experiment = prepared, store, options, prepared.experiment
        spaces = {name: family.searched for name, family in experiment.search.items()}
        self._study_storage = StudyStorage(options.optuna_storage, store.location, spaces, experiment.objective)
        settle_killed_sweeps(store, experiment.name)
        self._registry = Registry(store, experiment.name)
        self._standing = Standing.of(self._registry)
        self._studies = prepared.studies(options.starts)
        self._defence = self._standing.studies(prepared) if self._standing else []

    def run(self, pool: PoolShare, progress: Progress, *, started: float | None = None) -> SweepOutcome:
        """The time limit counts from `started`, or else from the options' own."""
        prepared, options, experiment = self.prepared, self._options, self.prepared.experiment
        options.stop.defer()
        with ExitStack() as stack:
            with _OPENING:
                sweep, spool = stack.enter_context(open_sweep(self._store, prepared, options.tags, options.resume))
                sweep.note(options.tags, options.metrics)
                sweep.write(options.files)
                earlier = _finished_trials(sweep, prepared) if options.resume else []
                self._study_storage.open(experiment.name, sweep.id)
                self._study_storage.add(earlier)
            log = TrialLog(sweep, spool, self._study_storage, earlier)
            stack.callback(log.close)
            deadline = (started or options.started) + experiment.time_limit if experiment.time_limit else None
            studies = self._studies + self._defence
            search = TrialQueue(studies, log, pool.capacity.workers, experiment.trial_time_limit, deadline)
            try:
                progress.searching(search, log)
                _search(search, pool, progress, experiment.lag)
                log.flush()
                return self._conclude(sweep, log, pool, progress)
            except (Stopped, MortalityError, OSError) as error:
                options.stop.too_late()
                cause = "The sweep was stopped." if isinstance(error, Stopped) else str(error)
                progress.stage("Saving what has finished")
                _abandon(sweep, log, search.unfinished(), error)
                raise Unfinished(cause, leaderboard.build(log.trials, sweep.tags)) from None

    def _conclude(self, sweep: SweepRun, log: TrialLog, pool: PoolShare, progress: Progress) -> SweepOutcome:
        prepared, options = self.prepared, self._options
        rows = Rows(prepared, self._studies, FinalFits(prepared, pool, sweep, log, progress), sweep, log)
        rows.notes += _skipped(self._studies) + _unused_gpus(log.trials, options.compute, pool)
        progress.stage("Scoring the winners")
        winners = rows.rank(refit_leader=options.register_loser or not self._standing)
        progress.stage("Registering the champion")
        succession = Succession(prepared, self._registry, sweep, rows, options.register_loser)
        settled = succession.decide(winners, self._standing, self._defence)
        progress.stage("Checking the champion's forecast")
        board = rows.leaderboard(settled)
        sweep.write({LEADERBOARD_FILE: board.to_json()})
        options.stop.check()
        options.stop.too_late()
        # The alias moves last, so the old champion serves until the new one is whole.
        sweep.finish()
        succession.move_alias(settled)
        progress.stage("Writing the report")
        log_report(sweep, board, log.trials, settled.fit)
        return SweepOutcome(sweep, board, settled.decision)


def _search(search: TrialQueue, pool: PoolShare, progress: Progress, lag: int | str) -> None:
    """Nodes may join and leave meanwhile, and the search plans its time by the workers that it has."""
    announced, said = None, set[str]()

    def follow_capacity() -> None:
        nonlocal announced
        if (capacity := pool.capacity) != announced:
            search.timetable.workers, announced = capacity.workers, capacity
            for remark in (one for one in repeatability.remarks(search.studies, capacity, lag) if one not in said):
                progress.note(remark)
                said.add(remark)
            progress.stage(f"Searching on {capacity}")

    follow_capacity()
    pool.drain(search, follow_capacity)


def _finished_trials(sweep: SweepRun, prepared: PreparedSweep) -> list[Trial]:
    """Interrupted trials are run anew, and so are the rows that depend on others. Their runs make way."""
    experiment, kept = prepared.experiment, []
    of_defaults = {name + DEFAULTS_ENDING for name in experiment.search} - {one.name for one in experiment.baselines}
    for trial in sweep.trials():
        is_derived = trial.family == ENSEMBLE or trial.is_incumbent or (trial.baseline and trial.family in of_defaults)
        if trial.state == "interrupted" or is_derived or trial.seeds not in ([], prepared.repeat_seeds):
            sweep.discard(trial)
        else:
            kept.append(as_it_ran(sweep, trial))
    return kept


def _skipped(studies: Sequence[Study]) -> list[str]:
    return [
        f"{study.family} was skipped: {study.refusal or 'the time limit came first.'}"
        for study in studies
        if not study.trials
    ]


def _unused_gpus(trials: Sequence[Trial], compute: Compute, pool: PoolShare) -> list[str]:
    if compute.gpus_per_trial and not (pool.capacity.gpu_workers or any(trial.gpus for trial in trials)):
        return ["The cluster was asked for a GPU and gave none, so every trial ran on a CPU."]
    count = sum(trial.gpus > 0 and trial.device == "cpu" for trial in trials)
    return [f"{count} trials were given a GPU but ran on the CPU, as torch there has no CUDA."] if count else []


def _abandon(sweep: SweepRun, log: TrialLog, unfinished: list[Trial], cause: BaseException) -> None:
    """Best effort. What a failing store does not take stays in the spool, and the next start logs it."""
    with suppress(StoreError):
        for trial in unfinished:
            log.record(Result(replace(trial, reason="The sweep ended first.", started=time.time())))
    with suppress(StoreError):
        log.flush(_SECONDS_TO_LOG_ON_STOP)
    # A trial that is still being written must not be marked as interrupted.
    give_up(sweep, cause, trials_too=log.close())
