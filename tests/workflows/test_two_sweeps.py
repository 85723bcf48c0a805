"""Two sweeps of one experiment, started together into a store that does not exist yet, with one and two workers."""

import json
from pathlib import Path
from types import SimpleNamespace

import optuna
import pytest

from tests.processes import start_sweep
from tests.sweeps import client_of, runs_in, write_experiment

# Enough trials for TPE to take over from random draws, and for networks to be pruned.
SEARCH = {
    "polynomial": {"trials": 12},
    "lstm": {"trials": 3, "fixed": {"epochs": 2}},
    "deep_wide": {"trials": 5, "fixed": {"epochs": 2}},
}


def is_repeat(run):
    return "repeat_seeds" in run.tags


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    experiment, store = write_experiment(folder, search=SEARCH, seed=7), folder / "mlflow"
    with (
        start_sweep(experiment, "--workers", 1, PYTHONHASHSEED=1) as first,
        start_sweep(experiment, "--workers", 2, PYTHONHASHSEED=2) as second,
    ):
        for outcome in (first.outcome(), second.outcome()):
            assert outcome.code == 0, outcome.err
    parents, children = runs_in(store)
    trials = [
        {run.info.run_name: run for run in children if run.data.tags["mlflow.parentRunId"] == parent.info.run_id}
        for parent in parents
    ]
    return SimpleNamespace(**locals(), client=client_of(store))


def test_both_come_out_whole(both):
    assert [parent.info.status for parent in both.parents] == ["FINISHED", "FINISHED"]
    assert sum(map(len, both.trials)) == len(both.children)
    assert "RUNNING" not in {run.info.status for run in both.children}
    for parent, trials in zip(both.parents, both.trials, strict=True):
        for name, family in SEARCH.items():
            logged = {
                run.info.run_id
                for run in trials.values()
                if run.data.tags["family"] == name and not is_repeat(run.data)
            }
            study_name = f"test/{parent.info.run_id}/{name}"
            study = optuna.load_study(study_name=study_name, storage=f"sqlite:///{both.store}/optuna.db")
            assert len(logged) == family["trials"]
            assert {trial.user_attrs["run_id"] for trial in study.trials} == logged
    versions = {version.run_id for version in both.client.search_model_versions()}
    assert versions == {parent.info.run_id for parent in both.parents}
    assert both.client.get_model_version_by_alias("test", "champion")


def test_the_same_seed_gives_the_same_trials_and_leaderboard(both):
    def trials(runs):
        return {
            name: (run.data.params, run.data.tags["state"], run.data.metrics.get("val_mse_log"))
            for name, run in runs.items()
            if not name.startswith("incumbent")
        }

    def leaderboard(parent):
        stored = json.loads(Path(both.client.download_artifacts(parent.info.run_id, "leaderboard.json")).read_text())
        return [row | {"run_id": None, "fit_seconds": None} for row in stored["rows"]]

    assert trials(both.trials[0]) == trials(both.trials[1])
    assert leaderboard(both.parents[0]) == leaderboard(both.parents[1])


def test_every_logged_trial_run_again_through_backtest_gives_its_score(both, cli):
    plan = ["--horizon", 4, "--folds", 2, "--step", 4, "--test-years", 4, "--seed", 7]
    runs = [run.data for run in both.trials[0].values() if run.data.tags["state"] == "complete"]
    assert {run.tags["model"] for run in runs} >= set(SEARCH)
    for run in (run for run in runs if run.tags["model"] != "ensemble" and not is_repeat(run)):
        settings = [word for key, value in run.params.items() for word in ("--set", f"{key}={value}")]
        again = cli("backtest", run.tags["model"], "--data", both.folder / "data.csv", *settings, *plan, "--json")
        assert again.json()["validation"]["mse_log"] == pytest.approx(run.metrics["val_mse_log"], rel=1e-6)
