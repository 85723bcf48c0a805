from collections import Counter
from itertools import count

import pytest

from mortality_models.search.jobs import Job, Result
from mortality_models.search.runtime import dispatcher as dispatching
from mortality_models.search.runtime.capacity import Capacity, Compute, capacity_of
from mortality_models.search.runtime.dispatcher import Batch, Dispatcher, Order
from mortality_models.search.runtime.stop import Stop
from mortality_models.tracking.records import Trial

ids = map(str, count())
ONE_OF_EACH = Capacity(2, 1, 1, {"node": 1})


def dispatching_jobs(capacity, networks=0, classical=0):
    kinds = [False] * classical + [True] * networks
    batch = Batch([Job(Trial("family", n, "naive", {}), 600, is_network=kind) for n, kind in enumerate(kinds)])
    dispatcher = Dispatcher(capacity, Stop())
    dispatcher.add(Order(batch))
    return dispatcher, batch


def fill(dispatcher):
    assigned = {}
    while assignment := dispatcher.assign(trial_id := next(ids)):
        assigned[trial_id] = assignment
    return assigned


def places(assigned):
    return Counter((one.job.is_network, one.gpu_node) for one in assigned.values())


@pytest.mark.parametrize(
    ("gpus", "jobs", "running"),
    [
        (0, {"networks": 50}, {(True, None): 32}),
        (1, {"networks": 50}, {(True, None): 32, (True, "node"): 4}),
        (1, {"classical": 50}, {(False, None): 32}),
        (1, {"classical": 50, "networks": 2}, {(False, None): 32, (True, "node"): 2}),
    ],
)
def test_a_gpu_only_adds_capacity(gpus, jobs, running):
    capacity = capacity_of({"node": {"CPU": 32, "GPU": gpus}}, {"node"}, Compute())
    assert places(fill(dispatching_jobs(capacity, **jobs)[0])) == running


def test_workers_that_join_get_jobs():
    dispatcher, _ = dispatching_jobs(Capacity(1, 1), networks=9)
    assert len(fill(dispatcher)) == 1
    dispatcher.resize(Capacity(5, 3, 0.5, {"node": 2}))
    assert places(fill(dispatcher)) == {(True, None): 2, (True, "node"): 2}


@pytest.mark.parametrize(("capacity", "patience"), [(Capacity(1, 1), 600), (ONE_OF_EACH, -1)], ids=["gone", "held"])
def test_a_job_whose_gpu_does_not_come_runs_on_a_cpu_and_counts_once(capacity, patience, monkeypatch):
    monkeypatch.setattr(dispatching, "_SECONDS_FOR_A_GPU", patience)
    dispatcher, batch = dispatching_jobs(ONE_OF_EACH, networks=1)
    ((first, waiting),) = fill(dispatcher).items()
    dispatcher.resize(capacity)
    ((second, moved),) = fill(dispatcher).items()
    assert (moved.job, moved.gpu_node) == (waiting.job, None)
    dispatcher.finished(second, on_time := Result(moved.job.trial))
    dispatcher.finished(first, Result(moved.job.trial))
    assert batch.results[0] is on_time


def test_idle_workers_that_went_with_their_node_cost_a_job_none_of_its_attempts():
    dispatcher, batch = dispatching_jobs(Capacity(9, 9), classical=1)
    dispatcher.resize(Capacity(1, 1))
    for _ in range(8 + 3):
        (trial_id,) = fill(dispatcher)
        dispatcher.lost(trial_id, "what Ray said")
    assert batch.results[0].trial.reason.startswith("Its worker died 3 times")
    assert batch.results[0].artifacts == {"error.txt": b"what Ray said"}


def jobs_of(sweep, count):
    return Order(Batch([Job(Trial("family", n, "naive", {}), 600) for n in range(count)]), sweep)


def test_the_earlier_sweep_is_served_first_and_the_later_takes_the_workers_that_it_leaves():
    dispatcher, later, earlier = Dispatcher(Capacity(3, 3), Stop()), jobs_of(1, 5), jobs_of(0, 2)
    dispatcher.add(later)
    dispatcher.add(earlier)
    running = fill(dispatcher)
    assert [one.order.place for one in running.values()] == [0, 0, 1]
    for trial_id, one in list(running.items())[:2]:
        assert not earlier.outcome.done()
        dispatcher.finished(trial_id, Result(one.job.trial))
        assert [one.order.place for one in fill(dispatcher).values()] == [1]
    assert earlier.outcome.done()
    assert not later.outcome.done()


def test_a_sweep_that_fails_leaves_the_workers_to_the_others():
    dispatcher, failing, sound = Dispatcher(Capacity(1, 1), Stop()), jobs_of(0, 2), jobs_of(1, 1)
    failing.source.finish = lambda *_: 1 / 0
    dispatcher.add(failing)
    dispatcher.add(sound)
    ((trial_id, running),) = fill(dispatcher).items()
    dispatcher.finished(trial_id, Result(running.job.trial))
    assert isinstance(failing.outcome.exception(0), ZeroDivisionError)
    assert [one.order for one in fill(dispatcher).values()] == [sound]
