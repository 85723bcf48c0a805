"""The pool as one sweep sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mortality_models.search.jobs import Job, Result
from mortality_models.search.runtime.capacity import Capacity
from mortality_models.search.runtime.dispatcher import Batch, JobSource

if TYPE_CHECKING:
    from mortality_models.search.runtime.pool import WorkerPool


@dataclass(frozen=True)
class PoolShare:
    pool: "WorkerPool"
    # The place of the sweep's workload among the pool's.
    place: int = 0

    @property
    def capacity(self) -> Capacity:
        return self.pool.capacity

    def drain(self, source: JobSource, meanwhile: Callable[[], None]) -> None:
        self.pool.drain(source, self.place, meanwhile)

    def run(self, jobs: Sequence[Job], count: Callable[[int, int], None]) -> list[Result]:
        """`count` is told, again and again, how many of how many jobs are done."""
        batch = Batch(jobs)
        self.drain(batch, lambda: count(batch.done, len(jobs)))
        return batch.results
