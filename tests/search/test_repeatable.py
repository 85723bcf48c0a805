"""The same seed gives the same trials, in whatever order they finish and wherever the search is cut and resumed."""

import json
import random
from dataclasses import asdict, replace

import pytest

from mortality_models.search.experiment import load_experiment
from mortality_models.search.jobs import Result
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.repeats import mean_validation
from mortality_models.search.runtime.capacity import Capacity
from mortality_models.search.trial_queue import TrialQueue
from mortality_models.tracking.records import Trial
from mortality_models.workflows.sweep.repeatability import remarks
from tests.sweeps import toy_space, write_experiment

FOLDS, RANGE = 4, {"low": -1.0, "high": 1.0}
SEARCH = {
    "range": {"trials": 24, "space": toy_space({"shift": RANGE, "seconds": [0.0, 1.0]}, network=True)},
    # These two propose some of the same settings.
    "steps": {"trials": 14, "space": toy_space({"shift": RANGE | {"step": 0.125}})},
    "grid": {"trials": 9, "space": toy_space({"shift": RANGE | {"step": 0.25}})},
    "drawn": {"trials": 8, "space": toy_space({"shift": RANGE}), "sampler": "random"},
}


class Log:
    seconds_behind = 0

    def __init__(self, trials=()):
        self.trials = list(trials)

    def record(self, result):
        self.trials.append(result.trial)

    def artifacts_of(self, _):
        return {}


def prepared_in(folder, **keys):
    plan = {"horizon": 3, "folds": FOLDS, "step": 3, "test_years": 0}
    keys = {"search": SEARCH, "backtest": plan, "prune": "all", "baselines": []} | keys
    return PreparedSweep.of(load_experiment(write_experiment(folder, **keys)))


def result_of(job, seed=None):
    """Errors that follow from the settings and the seed. Some settings fail, on their first fold or a later one."""
    trial, folds = job.trial, job.pause_after or FOLDS
    if trial.seeds and seed is None:
        return Result(mean_validation([result_of(job, one).trial for one in trial.seeds], "mse_log"))
    draws = random.Random(f"{trial.settings_key} {seed}")
    if draws.randrange(5 * FOLDS) < folds and seed is None:
        return job.failure("It broke.")
    errors = [(trial.params["shift"] - 0.3) ** 2 + draws.random() / 4 for _ in range(FOLDS)]
    trial = replace(trial, fold_errors=errors[:folds], is_random=job.is_network, seconds=draws.random())
    if folds < FOLDS:
        return Result(trial, so_far=("estimate",) * folds)
    return Result(replace(trial, state="complete", validation={"mse_log": sum(errors) / FOLDS}))


def searched(prepared, workers, order, kill_after=()):
    """What the trials were. `order` seeds which of the running jobs finishes next."""
    chance, log, most = random.Random(order), Log(), 0
    for jobs_left in (*kill_after, float("inf")):
        # What a store gives back has been through JSON.
        log = Log(Trial(**json.loads(json.dumps(asdict(trial)))) for trial in log.trials)
        queue, running = TrialQueue(prepared.studies(), log, workers, trial_time_limit=60), []
        while jobs_left:
            while len(running) < workers and (job := queue.next_job(networks_only=chance.random() < 0.2)):
                running.append(job)
            running += filter(None, [None if running else queue.next_job()])
            if not running:
                break
            most, job = max(most, len(running)), running.pop(chance.randrange(len(running)))
            queue.finish(job, result_of(job))
            jobs_left -= 1
    assert not queue.unfinished()
    found = {trial.name: (trial.params, trial.state, trial.fold_errors, trial.validation) for trial in log.trials}
    assert len(found) == len(log.trials)
    return found, most


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    return prepared_in(tmp_path_factory.mktemp("repeatable"))


@pytest.fixture(scope="module")
def alone(prepared):
    found, _ = searched(prepared, workers=1, order=0)
    assert {state for _, state, *_ in found.values()} == {"complete", "pruned", "failed"}
    assert sum(name.endswith("-repeats") for name in found) >= 3
    return found


@pytest.mark.parametrize(("workers", "order"), [(2, 1), (3, 2), (8, 3), (64, 4)])
def test_any_number_of_workers_gives_the_same_trials(prepared, alone, workers, order):
    found, most = searched(prepared, workers, order)
    assert found == alone
    assert most >= min(workers, 16)


@pytest.mark.parametrize("order", range(4))
def test_a_search_that_is_killed_and_resumed_gives_the_same_trials(prepared, alone, order):
    assert searched(prepared, 5, order, kill_after=[3 + 5 * order, 11, 17, 9, 14, 6])[0] == alone


def test_another_seed_gives_other_trials(alone, tmp_path):
    found, _ = searched(prepared_in(tmp_path, seed=1), workers=1, order=0)
    assert found["range-5"] != alone["range-5"]


@pytest.mark.parametrize(("lag", "at_once"), [(4, 6), (12, 12), ("none", 24)])
def test_the_lag_limits_a_familys_trials_at_a_time_and_idle_workers_are_told_of(tmp_path, lag, at_once):
    prepared = prepared_in(tmp_path, search={"range": SEARCH["range"]}, lag=lag, prune="none")
    assert searched(prepared, workers=64, order=0)[1] == at_once
    small, large = (remarks(prepared.studies(), Capacity(workers, workers), lag) for workers in (4, 64))
    assert (small, ["set lag: none" in text for text in large]) == ([], [True] * (lag != "none"))
