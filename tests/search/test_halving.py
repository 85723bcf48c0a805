"""Successive halving: a trial pauses after its first fold, and only the best third go on."""

import time
from unittest import mock

import pytest

from mortality_models import backtest
from mortality_models.search.experiment import load_experiment
from mortality_models.search.jobs import model_of, run_job, stamped
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.trial_queue import TrialQueue
from tests.sweeps import toy_space, write_experiment

# Rates fall, so the toy is best when shifted down a little.
SHIFTS = [0.3, 0.2, 0.1, 0.5, -0.05, 0.4, 0.0]


def searched(folder, network=False, earlier=(), trials=7, **keys):
    space = toy_space({"shift": {"low": -1.0, "high": 1.0}}, network=network, diary=str(folder))
    search = {"toy": {"trials": trials, "space": space | {"start": [{"shift": shift} for shift in SHIFTS]}}}
    plan = {"horizon": 4, "folds": 3, "step": 4, "test_years": 0}
    prepared = PreparedSweep.of(
        load_experiment(write_experiment(folder, search=search, baselines=[], backtest=plan, repeats=1, **keys))
    )
    queue = TrialQueue(prepared.studies(), mock.Mock(trials=list(earlier)), workers=1, trial_time_limit=60)
    while job := queue.next_job():
        queue.finish(job, stamped(run_job(job, prepared.workload, "cpu"), time.time() - 1, "cpu"))
    return prepared, {trial.params["shift"]: trial for trial in queue.studies[0].trials}


def pruned(trials):
    return [shift for shift, trial in trials.items() if trial.state == "pruned"]


def test_poor_trials_stop_after_one_fold_and_no_fold_is_fitted_twice(tmp_path):
    prepared, trials = searched(tmp_path, prune="all")
    fits = [float(line.split()[0]) for line in (tmp_path / "fits").read_text().splitlines()]
    assert {shift: fits.count(shift) for shift in SHIFTS} == dict.fromkeys(SHIFTS, 3) | {0.5: 1, 0.4: 1}
    assert pruned(trials) == [0.5, 0.4]
    assert trials[0.5].reason.startswith("After 1 of 3 folds")
    promoted = trials[-0.05]
    alone = backtest(model_of(promoted), prepared.data, prepared.experiment.backtest).validation.overall
    assert promoted.validation == pytest.approx(alone | {"skill": promoted.validation["skill"]})
    # Each job was stamped with a second.
    assert promoted.seconds >= 2


@pytest.mark.parametrize(
    ("network", "keys", "expected"), [(False, {}, []), (True, {}, [0.5, 0.4]), (True, {"prune": "none"}, [])]
)
def test_by_default_only_networks_are_pruned(tmp_path, network, keys, expected):
    assert pruned(searched(tmp_path, network, **keys)[1]) == expected


def test_a_resumed_search_is_judged_against_the_earlier_trials(tmp_path):
    earlier = [trial for trial in searched(tmp_path, True)[1].values() if trial.number < 3]
    assert pruned(searched(tmp_path, True, earlier)[1]) == [0.5, 0.4]
