import sys

from tests.processes import Running

# The second worker to start is ready only once the first has run ten jobs.
ONE_SLOW_STARTER = """
import os, sys
from pathlib import Path
from types import SimpleNamespace
from mortality_models.search.jobs import Job, Result
from mortality_models.search.runtime.session import Compute, RaySession
from mortality_models.search.runtime.stop import Stop
from mortality_models.tracking.records import Trial
from tests.processes import wait_until

starts, runs = (Path(sys.argv[1], name) for name in ("starts", "runs"))

def sign(file):
    with file.open("a") as lines:
        print(os.getpid(), file=lines)

def signed(file):
    return file.read_text().split() if file.exists() else []

class SlowWorkload:
    @property
    def user_files(self):
        sign(starts)
        if signed(starts)[0] != str(os.getpid()):
            wait_until(lambda: len(signed(runs)) >= 10, "ten jobs")
        return {}

class Signing(Job):
    def run(self, workload, device):
        sign(runs)
        wait_until(lambda: len(signed(starts)) >= 2, "a second worker")
        return Result(self.trial)

def next_job(networks_only):
    if len(set(signed(runs))) < 2 and len(signed(runs)) < 2000:
        return Signing(Trial("family", 0, "naive", {}), time_limit=600)

with RaySession(Compute(workers=2)) as session:
    session.start()
    from mortality_models.search.runtime.pool import WorkerPool

    with WorkerPool([SlowWorkload()], session, Stop()) as pool:
        pool.drain(SimpleNamespace(next_job=next_job, finish=lambda *_: None), 0, lambda: None)
"""


def test_a_worker_that_is_slow_to_start_is_not_ended_when_another_is_free(tmp_path):
    with Running(sys.executable, "-c", ONE_SLOW_STARTER, tmp_path) as program:
        outcome = program.outcome()
    assert outcome.code == 0, outcome.err
    started, ran = (set((tmp_path / name).read_text().split()) for name in ("starts", "runs"))
    assert len(started) == 2
    assert ran == started
