"""One Ray Tune run as a pool of workers that every family and every stage of a sweep shares.

Each job is a Tune trial on a reused actor. Tune's loop runs in a thread and waits between job sources, so that a
sweep reads as plain steps: drain the search, then fit the winners. Several sweeps may share the pool, each from a
thread of its own. Import this only once Ray is started.
"""

import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from ray import tune
from ray.tune.experiment import Trial as TuneTrial
from ray.tune.schedulers import FIFOScheduler

from mortality_models.search.jobs import Workload
from mortality_models.search.runtime import patches
from mortality_models.search.runtime.capacity import Capacity
from mortality_models.search.runtime.dispatcher import Closed, Dispatcher, JobSource, Order
from mortality_models.search.runtime.nodes import Nodes
from mortality_models.search.runtime.session import RaySession
from mortality_models.search.runtime.stop import Stop
from mortality_models.search.runtime.worker import Parcel, Worker

# Then a trial takes the next free worker, as other jobs may be holding the cluster.
_SECONDS_FOR_A_NEW_WORKER = 120
_LAST_CHARACTERS = 8000


class WorkerPool:
    def __init__(
        self,
        workloads: Sequence[Workload],
        session: RaySession,
        stop: Stop,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        """Takes a workload for each sweep that will use it, and waits until there is a worker to be had."""
        self._session, self._stop, self._nodes = session, stop, Nodes(session)
        if session.is_borrowed:
            session.callback(self._nodes.withdraw)
        self._dispatcher = Dispatcher(self._nodes.wait_for_workers(say), stop)
        self._thread = threading.Thread(target=self._run_tune, args=(workloads,), daemon=True)

    def __enter__(self) -> "WorkerPool":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._dispatcher.close()
        self._thread.join(timeout=30 if self._session.is_borrowed else 3)

    @property
    def capacity(self) -> Capacity:
        return self._dispatcher.capacity

    def drain(self, source: JobSource, place: int, meanwhile: Callable[[], None]) -> None:
        """Run jobs until the source has none left and all have finished."""
        self.check()
        self._dispatcher.add(order := Order(source, place))
        try:
            # In short steps, so that a stop is heard even while Tune is stuck.
            while not order.outcome.done():
                meanwhile()
                wait([order.outcome], timeout=0.1)
                self.check()
        finally:
            self._dispatcher.withdraw(order)
        order.outcome.result()

    def check(self) -> None:
        """Raises if no more jobs can be run."""
        self._stop.check()
        self._session.require_alive()
        if error := self._dispatcher.error:
            raise error

    def _run_tune(self, workloads: Sequence[Workload]) -> None:
        scheduler, scratch = _Scheduler(), self._session.scratch
        try:
            with patches.workers_without_runtime_environment():
                tune.run(
                    tune.with_parameters(Worker, workloads=list(workloads)),
                    name="sweep",
                    search_alg=_Searcher(self._dispatcher),
                    scheduler=scheduler,
                    callbacks=[_Events(self._dispatcher, self._nodes, scratch)],
                    num_samples=-1,
                    reuse_actors=True,
                    storage_path=str(scratch / "tune"),
                    trial_dirname_creator=lambda trial: "trials",
                    verbose=0,
                    # The one for notebooks would clear the cell's output.
                    progress_reporter=tune.CLIReporter(),
                )
        except Closed:
            pass
        except BaseException as error:
            self._dispatcher.error = self._dispatcher.error or error
        if self._session.is_borrowed and scheduler.controller:
            patches.end_workers(scheduler.controller)


class _Searcher(tune.search.Searcher):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__()
        self._dispatcher = dispatcher

    def suggest(self, trial_id: str) -> dict[str, Any] | None:
        if (assignment := self._dispatcher.assign(trial_id)) is None:
            return None
        gpus = self._dispatcher.capacity.gpus_per_trial if assignment.gpu_node else 0
        return {"job": Parcel(assignment.job, assignment.order.place), "gpus": gpus, "gpu_node": assignment.gpu_node}

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        """Results arrive through `_Events`, before Tune flattens them."""


class _Events(tune.Callback):
    def __init__(self, dispatcher: Dispatcher, nodes: Nodes, scratch: Path) -> None:
        self._dispatcher, self._nodes, self._scratch = dispatcher, nodes, scratch

    def on_trial_start(self, trial: TuneTrial, **_: Any) -> None:
        self._dispatcher.started(trial.trial_id)

    def on_trial_result(self, trial: TuneTrial, result: dict[str, Any], **_: Any) -> None:
        # Popped, because Tune keeps every trial's last result in memory.
        self._dispatcher.finished(trial.trial_id, result.pop("result"))

    def on_trial_error(self, trial: TuneTrial, **_: Any) -> None:
        self._count_workers(now=True)
        self._dispatcher.lost(trial.trial_id, _last_words(trial, self._scratch))

    def on_step_end(self, **_: Any) -> None:
        self._count_workers(now=False)
        self._dispatcher.check()

    def _count_workers(self, *, now: bool) -> None:
        try:
            self._dispatcher.resize(self._nodes.capacity(now=now))
        except Exception as error:
            self._dispatcher.error = error


class _Scheduler(FIFOScheduler):
    def __init__(self) -> None:
        super().__init__()
        self.controller: Any = None
        self._kinds: set[Any] = set()
        self._waiting: dict[TuneTrial, float] = {}

    def on_trial_add(self, tune_controller: Any, trial: TuneTrial) -> None:
        self.controller, self._waiting[trial] = tune_controller, time.monotonic()
        if trial.placement_group_factory not in self._kinds:
            self._kinds.add(trial.placement_group_factory)
            patches.keep_idle_workers(tune_controller, trial.placement_group_factory)

    def choose_trial_to_run(self, tune_controller: Any) -> TuneTrial | None:
        """Tune starts every trial anyway. The one chosen here takes the next free worker and has its own ended, which
        is a waste while that is only still starting."""
        self._waiting = {trial: since for trial, since in self._waiting.items() if trial.status == TuneTrial.PENDING}
        overdue = time.monotonic() - _SECONDS_FOR_A_NEW_WORKER
        return next((t for t, since in self._waiting.items() if since < overdue and not t.config["gpus"]), None)


def _last_words(trial: TuneTrial, scratch: Path) -> str:
    """What Ray knows of a worker's death, and the end of what the worker printed, if its log is on this machine."""
    text = ""
    with suppress(OSError):
        # Not `get_error`, which looks in the experiment's storage, where the file has not been copied yet.
        file = Path(trial.error_file or "")
        text = file.read_text(errors="replace").partition("\n")[2]
        # All trials share the file.
        file.unlink()
        if pid := re.search(r"pid[:=] ?(\d+)", text):
            for log in scratch.glob(f"session_[0-9]*/logs/**/worker-*-{pid[1]}.err"):
                text += f"\nThe worker's last output:\n{log.read_text(errors='replace')[-_LAST_CHARACTERS:]}"
    return text
