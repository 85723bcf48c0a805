"""Kills and outages at moments too brief to hit with a real process: their traces are made by hand."""

import threading
from dataclasses import replace
from unittest import mock

import pytest

from mortality_models.errors import StoreError
from mortality_models.search.experiment import load_experiment
from mortality_models.search.jobs import Job, Result
from mortality_models.search.journal.study_storage import StudyStorage
from mortality_models.search.journal.trial_log import TrialLog
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.space import SearchSpace
from mortality_models.search.trial_queue import TrialQueue
from mortality_models.tracking.location import Location
from mortality_models.tracking.records import Trial
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.sweep.recovery import open_sweep, settle_killed_sweeps
from tests.sweeps import runs_in, write_experiment


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(Location.parse(tmp_path_factory.mktemp("store")), create=True)


@pytest.fixture
def prepared(tmp_path, request):
    baselines = [{"name": name, "model": "naive"} for name in ("first", "second")]
    return PreparedSweep.of(load_experiment(write_experiment(tmp_path, name=request.node.name, baselines=baselines)))


def result_of(number):
    trial = Trial("toy", number, "naive", {"n": number}, state="complete", validation={"mse_log": 1.0}, started=1.0)
    return Result(trial, {"note.txt": b"kept"})


def test_a_kill_at_any_step_of_logging_leaves_each_trial_logged_once(store, prepared):
    with open_sweep(store, prepared, {}, None) as (sweep, spool):
        unlogged, half_logged, logged, cut_short = results = [result_of(number) for number in range(4)]
        for result in results:
            spool.put(result)
        sweep.log_trial(half_logged.trial, {})
        store.client.update_run(half_logged.trial.run_id, "RUNNING")
        sweep.log_trial(logged.trial, logged.artifacts)
        next(spool.folder.glob(f"{cut_short.trial.settings_key}*")).write_bytes(b"PK")

        settle_killed_sweeps(store, prepared.experiment.name)
        assert runs_in(store.location.folder, prepared.experiment.name)[0][0].info.status == "RUNNING"
    settle_killed_sweeps(store, prepared.experiment.name)

    (parent,), children = runs_in(store.location.folder, prepared.experiment.name)
    assert parent.info.status == "KILLED"
    assert sorted(run.info.run_name for run in children) == [r.trial.name for r in (unlogged, half_logged, logged)]
    assert {(run.info.status, sweep.read("note.txt", run.info.run_id)) for run in children} == {("FINISHED", b"kept")}
    assert [digests(run) for run in (parent, *children)] == [[prepared.data.fingerprint]] * 4


def digests(run):
    return [given.dataset.digest for given in run.inputs.dataset_inputs]


def test_a_sweep_without_a_dataset_gets_it_for_every_run_when_resumed(store, prepared):
    old = SweepRun.create(store, prepared.experiment.name, {"sweep": "old", **prepared.tags()}, {})
    old.log_trial(result_of(0).trial, {})
    with open_sweep(store, prepared, {}, SweepRun.by_id(store, old.id)) as (sweep, _):
        sweep.log_trial(result_of(1).trial, {})
    parents, children = runs_in(store.location.folder, prepared.experiment.name)
    assert [digests(run) for run in parents + children] == [[prepared.data.fingerprint]] * 3


def test_a_setting_that_was_switched_off_stays_out_of_the_params_and_in_the_record(store, prepared):
    space = SearchSpace(
        model="cbd", search={"link": ["log", "logit"], "clip": {"choices": [1], "when": {"link": "log"}}}
    )
    point = {"link": "logit"}
    trial = Trial(
        "cbd", 0, "cbd", space.model_at(point).params, point=point, state="complete", validation={"mse_log": 1}
    )
    with open_sweep(store, prepared, {}, None) as (sweep, spool):
        log = TrialLog(sweep, spool, StudyStorage(None, store.location, {"cbd": space}, "mse_log"), [])
        for own in (
            trial,
            replace(trial, seeds=[1, 2]),
            replace(trial, family="cbd_defaults", baseline=True, point={}),
        ):
            log.record(Result(replace(own)))
        log.record(Result(replace(trial, baseline=True, point={})))
        log.flush()
        log.close()
        # As a resumed sweep does with its winners.
        for stored in sweep.trials():
            assert (stored.params, stored.settings_key) == (trial.params, trial.settings_key)
            sweep.log_trial(stored, {})
        left_out = {run.info.run_name: trial.params.keys() - run.data.params.keys() for run in sweep.runs()}
    assert left_out == {
        **{name: {"clip"} for name in ("cbd-0", "cbd-0-repeats", "cbd_defaults (baseline)")},
        "cbd (baseline)": set(),
    }


def test_the_twin_from_a_repeated_request_does_not_outlive_the_sweep(store, prepared):
    with open_sweep(store, prepared, {}, None) as (sweep, _):
        twin, trial = result_of(0).trial, result_of(0).trial
        sweep.log_trial(twin, {})
        store.client.update_run(twin.run_id, "RUNNING")
        sweep.log_trial(trial, {})
        sweep.finish()
    assert [run.info.run_id for run in runs_in(store.location.folder, prepared.experiment.name)[1]] == [trial.run_id]


@pytest.fixture
def log(store, prepared):
    with open_sweep(store, prepared, {}, None) as (sweep, spool):
        log = TrialLog(sweep, spool, StudyStorage(None, store.location, {}, "mse_log"), [])
        yield log
        log.close()


def test_a_result_to_share_that_is_out_of_reach_is_computed_again(prepared, log):
    search = TrialQueue(prepared.studies(), log, workers=1, trial_time_limit=60)
    job = search.next_job()
    search.finish(job, job.run(prepared.workload, "cpu"))
    log.flush()
    with mock.patch("mortality_models.tracking.sweep_run.SweepRun.read", side_effect=StoreError("down")):
        again = search.next_job()
    assert isinstance(again, Job)
    assert replace(again.trial, family="first") == job.trial


def test_what_a_slow_store_has_still_to_take_counts_against_the_time_limit(prepared, log):
    log.record(result_of(0))
    log.flush()
    search = TrialQueue(prepared.studies(), log, workers=1, trial_time_limit=60)
    caught_up, stalled = search.timetable._closing_seconds(), threading.Event()
    with mock.patch("mortality_models.tracking.sweep_run.SweepRun.log_trial", lambda *_, **__: stalled.wait()):
        log.record(result_of(1))
        assert search.timetable._closing_seconds() > caught_up
        stalled.set()
        log.flush()
    assert search.timetable._closing_seconds() == caught_up
