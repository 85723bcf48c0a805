"""A real sweep into a real store, with its jobs run one by one in this process instead of on Ray."""

import threading
import time
from contextlib import contextmanager
from unittest import mock

from mortality_models.search.jobs import run_job, stamped
from mortality_models.search.runtime.capacity import Capacity
from mortality_models.search.runtime.session import RaySession
from mortality_models.workflows.sweep import run
from mortality_models.workflows.sweep.options import SweepOptions
from mortality_models.workflows.sweep.progress import Progress
from mortality_models.workflows.sweep.request import SweepRequest, sweep


class Pool:
    capacity = Capacity(workers=1, cpu_workers=1)

    def __init__(self, sweeps, _, stop, __):
        self._workloads, self.check = [sweep.prepared.workload for sweep in sweeps], stop.check
        self._one_job_at_a_time = threading.Lock()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def drain(self, source, place, meanwhile):
        while job := source.next_job():
            with self._one_job_at_a_time:
                started = time.time()
                result = stamped(run_job(job, self._workloads[place], "cpu"), started, "cpu")
            self.check()
            source.finish(job, result)


@contextmanager
def without_ray():
    """Around any command, function or workflow that sweeps."""
    with mock.patch.object(RaySession, "start"), mock.patch.object(run, "worker_pool", Pool):
        yield


def sweep_in_process(experiment, store):
    with without_ray():
        return sweep(SweepRequest(experiment, store=store), SweepOptions(), Progress())
