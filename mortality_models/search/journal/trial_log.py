"""Logging trials in the background, so that workers never wait for the store and an outage loses nothing."""

import threading
import time
from collections import deque

from mortality_models.errors import StoreError
from mortality_models.search.jobs import FORECASTS_FILE, Result
from mortality_models.search.journal.spool import Spool
from mortality_models.search.journal.study_storage import StudyStorage
from mortality_models.search.repeats import file_of_repeat
from mortality_models.tracking.connection import plain_cause
from mortality_models.tracking.records import DEFAULTS_ENDING, Trial
from mortality_models.tracking.sweep_run import SweepRun

_RETRY_SECONDS = 2


class TrialLog:
    def __init__(self, sweep: SweepRun, spool: Spool, studies: StudyStorage, earlier: list[Trial]) -> None:
        self.trials = list(earlier)
        # Set while the store refuses. The search goes on, and the spool keeps its results.
        self.outage: StoreError | None = None
        self._sweep, self._spool, self._studies = sweep, spool, studies
        self._waiting: deque[Result] = deque()
        self._changed = threading.Condition()
        self._failures = 0
        self._seconds_per_trial = 0.0
        self._closed = False
        self._thread = threading.Thread(target=self._write_forever, daemon=True)
        self._thread.start()

    def record(self, result: Result) -> None:
        result.trial.switched_off = self._switched_off(result.trial)
        self.trials.append(result.trial)
        try:
            self._spool.put(result)
        except OSError as error:
            raise StoreError(f"Cannot write to {self._spool.folder}: {plain_cause(error)}.") from None
        finally:
            with self._changed:
                self._waiting.append(result)
                self._changed.notify_all()

    @property
    def seconds_behind(self) -> float:
        """How long a slow store will take over the results that wait for it."""
        return 0 if self.outage else len(self._waiting) * self._seconds_per_trial

    def artifacts_of(self, trial: Trial) -> dict[str, bytes]:
        with self._changed:
            waiting = next((result for result in self._waiting if result.trial is trial), None)
        if waiting:
            return waiting.artifacts
        names = [file_of_repeat(FORECASTS_FILE, n) for n in range(trial.repeats)] if trial.state == "complete" else []
        return {name: self._sweep.read(name, trial.run_id) for name in names}

    def flush(self, seconds: float | None = None) -> None:
        """Wait until all is logged. Raises if the store refuses once more, or the time runs out."""
        with self._changed:
            failures = self._failures
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._waiting or self._failures > failures, seconds)
            if self._waiting:
                raise self.outage or StoreError(f"{len(self._waiting)} trials are not logged yet.")

    def close(self) -> bool:
        """Whether the writing has ended. It has not if the store hangs."""
        with self._changed:
            patience = 0 if self._closed else _RETRY_SECONDS
            self._closed = True
            self._changed.notify_all()
        self._thread.join(patience)
        return not self._thread.is_alive()

    def _switched_off(self, trial: Trial) -> list[str]:
        """A baseline has no search space, unless it is the row of a family's defaults."""
        if trial.baseline and not trial.family.endswith(DEFAULTS_ENDING):
            return []
        space = self._studies.spaces.get(trial.family.removesuffix(DEFAULTS_ENDING) if trial.baseline else trial.family)
        return space.switched_off(trial.point, trial.params) if space and space.model == trial.model else []

    def _write_forever(self) -> None:
        while result := self._oldest():
            started = time.monotonic()
            try:
                self._sweep.log_trial(result.trial, result.artifacts, maybe_begun=self.outage is not None)
                self._studies.add([result.trial])
                self._spool.remove(result.trial)
            except Exception as error:
                with self._changed:
                    self.outage = error if isinstance(error, StoreError) else StoreError(f"{plain_cause(error)}.")
                    self._failures += 1
                    self._changed.notify_all()
                    self._changed.wait(started + _RETRY_SECONDS - time.monotonic())
            else:
                with self._changed:
                    self.outage = None
                    self._seconds_per_trial += (time.monotonic() - started - self._seconds_per_trial) / 5
                    self._waiting.popleft()
                    self._changed.notify_all()

    def _oldest(self) -> Result | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            return None if self._closed else self._waiting[0]
