"""The Tune trainable: a long-lived process that runs one job after another."""

import faulthandler
import gc
import os
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ray
from ray import tune
from threadpoolctl import threadpool_limits

from mortality_models.folders import write_files
from mortality_models.models.user_code import look_in
from mortality_models.search.jobs import Job, Workload, run_job, stamped
from mortality_models.search.runtime.stop import interrupt_main_thread

# How long past its time limit a job may be stuck outside Python before its process is ended.
_GRACE_SECONDS = 5
_AGAIN_SECONDS = 0.5
# Windows has no alarm signal. There a worker has no other use for SIGINT.
_ALARM = getattr(signal, "SIGALRM", signal.SIGINT)


class _OutOfTime(BaseException):
    """Not an Exception, so that a model's own handlers let it through."""


class Parcel:
    """Carries a job in a Tune config, which Tune would otherwise copy and print several times over."""

    def __init__(self, job: Job, place: int) -> None:
        self.job, self.place = job, place

    def __deepcopy__(self, memo: Any) -> "Parcel":
        return self


class Worker(tune.Trainable):
    @classmethod
    def default_resource_request(cls, config: dict[str, Any]) -> tune.PlacementGroupFactory:
        if not config["gpus"]:
            return tune.PlacementGroupFactory([{"CPU": 1}])
        # A GPU's worker reserves no CPU, so it adds to the others.
        there = [{"ray.io/node-id": config["gpu_node"]}]
        return tune.PlacementGroupFactory([{"GPU": config["gpus"]}], bundle_label_selector=there)

    def setup(self, config: dict[str, Any], workloads: list[Workload]) -> None:
        # One thread a worker: the models are small, and the other cores have workers of their own.
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
        threadpool_limits(1)
        warnings.simplefilter("ignore")
        self._workloads = workloads
        folder = Path(tempfile.mkdtemp(dir=self.logdir))
        write_files(folder, {name: text for one in workloads for name, text in one.user_files.items()})
        look_in(folder)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        job, workload = (parcel := self.config["job"]).job, self._workloads[parcel.place]
        started, device = time.time(), _device() if self.config["gpus"] else "cpu"
        try:
            with _time_limit(job.time_limit):
                result = run_job(job, workload, device)
        except _OutOfTime:
            result = job.out_of_time()
        if device == "cuda":
            # Trials share a GPU, so one that filled its memory must not keep it.
            if result.trial.state == "failed":
                gc.collect()
            sys.modules["torch"].cuda.empty_cache()
        stamped(result, started, device).trial.gpus = self.config["gpus"]
        return {"result": result, "done": True}


def _device() -> str:
    import torch

    return "cuda" if ray.get_gpu_ids() and torch.cuda.is_available() else "cpu"


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    def interrupt(_: int, frame: Any) -> None:
        # A half-imported torch would fail every later job of this worker.
        importing = any("<frozen importlib" in caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
        if overdue.is_set() and not (ended.is_set() or importing):
            raise _OutOfTime

    def watch() -> None:
        while not ended.wait(_AGAIN_SECONDS if overdue.is_set() else min(seconds, threading.TIMEOUT_MAX)):
            overdue.set()
            interrupt_main_thread(_ALARM)

    ended, overdue = threading.Event(), threading.Event()
    signal.signal(_ALARM, interrupt)
    faulthandler.dump_traceback_later(min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX / 2), exit=True, file=2)
    try:
        threading.Thread(target=watch, daemon=True).start()
        yield
    finally:
        ended.set()
        faulthandler.cancel_dump_traceback_later()
