"""Which job goes to which worker, and what becomes of it when the worker dies. This needs no Ray."""

import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from mortality_models.errors import MortalityError
from mortality_models.search.jobs import Job, Result, stamped
from mortality_models.search.runtime.capacity import Capacity
from mortality_models.search.runtime.stop import Stop

_ATTEMPTS = 3
_MINUTES_FOR_A_WORKER = 15
# Then its job goes to another worker, as someone else may be holding the GPU.
_SECONDS_FOR_A_GPU = 60


class JobSource(Protocol):
    def next_job(self, *, networks_only: bool = False) -> Job | None:
        """A job for a free worker, if there is one now. A GPU's worker takes only networks."""

    def finish(self, job: Job, result: Result) -> None: ...


class Batch:
    """A fixed list of jobs, run longest first. `results` follows the list's order."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs = jobs
        self._waiting = sorted(jobs, key=lambda job: -job.trial.seconds)
        self._results: dict[int, Result] = {}

    def next_job(self, *, networks_only: bool = False) -> Job | None:
        position = next((i for i, job in enumerate(self._waiting) if job.is_network or not networks_only), None)
        return None if position is None else self._waiting.pop(position)

    def finish(self, job: Job, result: Result) -> None:
        self._results[id(job)] = result

    @property
    def done(self) -> int:
        return len(self._results)

    @property
    def results(self) -> list[Result]:
        return [self._results[id(job)] for job in self._jobs]


class Closed(BaseException):
    """Leaves Tune's loop at once, without its final snapshot and its wait for busy workers."""


@dataclass(eq=False)
class Order:
    """A sweep's request to run all the jobs of a source."""

    source: JobSource
    # The sweep's place among those that share the workers. An earlier one is served first.
    place: int = 0
    # Settled when the source has no more jobs and all have finished, or with the error that it raised.
    outcome: Future[None] = field(default_factory=Future)


@dataclass
class Assignment:
    job: Job
    order: Order
    attempt: int = 1
    # The node whose GPU it gets a share of, or None for any CPU.
    gpu_node: str | None = None
    assigned: float = 0
    started: float | None = None
    # Its job has gone elsewhere. It keeps its place, so that no other job waits there.
    given_up: bool = False


class Dispatcher:
    """Tune's thread calls this. Each sweep's thread adds one order at a time, and waits for its outcome."""

    def __init__(self, capacity: Capacity, stop: Stop) -> None:
        self.capacity = capacity
        self.error: BaseException | None = None
        self._stop = stop
        # Replaced and never changed, so that Tune's thread can go through it while another adds an order.
        self._orders: list[Order] = []
        self._orders_changed = threading.Condition()
        self._assigned: dict[str, Assignment] = {}
        self._retries: list[Assignment] = []
        # Idle workers that went with their node. Each is found out by the next job that is sent to it.
        self._vanished = 0
        self._last_busy = time.monotonic()
        self._closing, self._using_source = False, threading.Lock()

    def add(self, order: Order) -> None:
        with self._orders_changed:
            self._orders = sorted([*self._orders, order], key=lambda one: one.place)
            self._orders_changed.notify_all()

    def withdraw(self, order: Order) -> None:
        """After this its source is left alone, so its unfinished trials stay unfinished."""
        self._remove(order)
        if self._using_source.acquire(timeout=3):
            self._using_source.release()

    def close(self) -> None:
        with self._orders_changed:
            self._closing = True
            self._orders_changed.notify_all()

    def resize(self, capacity: Capacity) -> None:
        self._vanished += max(self.capacity.workers - capacity.workers, 0)
        self.capacity = capacity
        for one in self._awaited():
            if one.gpu_node and not one.started:
                one.given_up = one.gpu_node not in capacity.gpu_workers or _since(one.assigned) > _SECONDS_FOR_A_GPU
                self._retries += [Assignment(one.job, one.order, one.attempt)] * one.given_up

    def assign(self, trial_id: str) -> Assignment | None:
        """None if there is nothing to start now. When all is done, this waits for the next order."""
        while (assignment := self._next()) is None:
            if self._awaited():
                return None
            with self._orders_changed:
                self._orders_changed.wait_for(lambda: self._orders or self._closing)
            self._last_busy = time.monotonic()
        self._assigned[trial_id] = assignment
        return assignment

    def started(self, trial_id: str) -> None:
        self._assigned[trial_id].started = time.time()

    def finished(self, trial_id: str, result: Result) -> None:
        assignment, self._last_busy = self._assigned.pop(trial_id), time.monotonic()
        with self._serving(order := assignment.order):
            if order in self._orders and not assignment.given_up:
                order.source.finish(assignment.job, result)

    def lost(self, trial_id: str, error: str) -> None:
        """Its worker died. The job is tried again, unless that was its own doing."""
        if (assignment := self._assigned.get(trial_id)) is None:
            return
        job, started = assignment.job, assignment.started or time.time()
        blameless = self._vanished > 0 and not assignment.started
        if assignment.given_up or time.time() - started >= job.time_limit:
            self.finished(trial_id, stamped(job.out_of_time(), started, "cpu"))
        elif assignment.attempt == _ATTEMPTS and not blameless:
            reason = f"Its worker died {_ATTEMPTS} times: it may have crashed or run out of memory. See its error.txt."
            self.finished(trial_id, stamped(job.failure(reason, error), started, "cpu"))
        else:
            del self._assigned[trial_id]
            self._vanished -= blameless
            self._retries.append(Assignment(job, assignment.order, assignment.attempt + (not blameless)))

    def check(self) -> None:
        if any(assignment.started for assignment in self._assigned.values()):
            self._last_busy = time.monotonic()
        elif _since(self._last_busy) > 60 * _MINUTES_FOR_A_WORKER:
            self.error = MortalityError(
                f"No Ray worker has started for {_MINUTES_FOR_A_WORKER} minutes. Check `ray status`."
            )
        if self._closing or self.error or self._stop.requested:
            raise Closed

    def _awaited(self) -> list[Assignment]:
        return [assignment for assignment in self._assigned.values() if not assignment.given_up]

    def _next(self) -> Assignment | None:
        self.check()
        if len(self._awaited()) >= self.capacity.workers:
            return None
        busy = Counter(assignment.gpu_node for assignment in self._assigned.values())
        gpus = {node: count - busy[node] for node, count in self.capacity.gpu_workers.items() if count > busy[node]}
        places: list[str | None] = [max(gpus, key=gpus.__getitem__)] if gpus else []
        for place in places + [None] * (busy[None] < self.capacity.cpu_workers):
            if assignment := self._take(networks_only=place is not None):
                assignment.gpu_node, assignment.assigned = place, time.monotonic()
                return assignment
        return None

    def _take(self, networks_only: bool) -> Assignment | None:
        self._retries = [retry for retry in self._retries if retry.order in self._orders]
        for position, retry in enumerate(self._retries):
            if retry.job.is_network or not networks_only:
                return self._retries.pop(position)
        for order in self._orders:
            self.check()
            with self._serving(order):
                if order not in self._orders:
                    continue
                if job := order.source.next_job(networks_only=networks_only):
                    return Assignment(job, order)
                if not networks_only and all(one.order is not order for one in self._awaited()):
                    self._remove(order)
                    order.outcome.set_result(None)
        return None

    @contextmanager
    def _serving(self, order: Order) -> Iterator[None]:
        """What a source raises ends its own order alone. Tune would bury the error in one of its own."""
        try:
            with self._using_source:
                yield
        except Exception as error:
            self._remove(order)
            order.outcome.set_exception(error)

    def _remove(self, order: Order) -> None:
        with self._orders_changed:
            self._orders = [one for one in self._orders if one is not order]


def _since(moment: float) -> float:
    return time.monotonic() - moment
