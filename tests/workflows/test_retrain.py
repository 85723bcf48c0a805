"""One champion's life with real Ray and MLflow: made, overtaken by a new year, twice killed, finished by cron."""

import json
import shlex
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from mortality_models.tracking.location import Location
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.retrain.lock import retrain_lock
from mortality_models.workflows.retrain.plan import plan_retrain
from mortality_models.workflows.retrain.request import Request
from tests.stores import registry_of
from tests.support import COMMAND, command_environment, run_command
from tests.sweeps import runs_in, small_data, toy_space, write_experiment

ORDINARY = small_data()
OLD = ORDINARY.take(years=slice(-1))
SPACE = toy_space({"shift": {"low": -0.6, "high": -0.4}}, seconds=0.1) | {"defaults": {"shift": -0.6}}
SEARCH = {"toy": {"trials": 6, "space": SPACE}}
# The experiment file names other data and no ages, so a retrain that forgets these flags is found out.
FLAGS = ("--data", "releases/latest.csv", "--ages", "5-")
KILLED_BEFORE_THE_ALIAS_MOVES = """
import os, signal
from mortality_models.cli import main
from mortality_models.tracking.registry import Registry
Registry.set_champion = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
main()
"""
IMPORTS_OF_A_COMMAND = """
import atexit, sys
from mortality_models.cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


def new_release():
    """A last year with 30% more deaths, and three revised cells."""
    factor = np.broadcast_to(np.where(ORDINARY.years == 2009, 1.3, 1), ORDINARY.shape).copy()
    factor[0, -3:, -2] = 1.01
    return replace(ORDINARY, rates=ORDINARY.rates * factor, deaths=ORDINARY.deaths * factor)


def write(data, file):
    file.parent.mkdir(exist_ok=True)
    data.to_frame().to_csv(file, index=False)
    return file


def served(store):
    registry = registry_of(store)
    return registry.champion().number, int(registry.load(registry.champion()).forecast(1).years[0])


def contents(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file() and path.suffix != ".lock"}


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's 100% $HOME")
    other = small_data(populations=("Other",))
    experiment = write_experiment(folder, other, baselines=[], search=SEARCH, promotion_margin=0.5)
    store, release = folder / "mlflow", write(OLD, folder / "releases" / "latest.csv")
    first = run_command("retrain", experiment.name, *FLAGS, "--workers", 1, "--json", cwd=folder)
    assert first.code == 0, first.err

    write(new_release(), release)
    retrain = ["retrain", str(experiment), "--workers", "1"]
    with subprocess.Popen(
        [*COMMAND, *retrain], cwd=folder, env=command_environment(), stderr=subprocess.PIPE, text=True
    ) as running:
        try:
            assert any("] 2/" in line for line in running.stderr)
            running.send_signal(signal.SIGSTOP)
            second = run_command(*retrain, cwd=folder)
        finally:
            running.kill()
    served_after_kills = [served(store)]
    command = [sys.executable, "-c", KILLED_BEFORE_THE_ALIAS_MOVES, *retrain]
    late = subprocess.run(command, cwd=folder, env=command_environment(), stdout=subprocess.DEVNULL)
    assert late.returncode == -signal.SIGKILL
    served_after_kills.append(served(store))

    line = run_command("schedule", experiment.name, "--workers", 1, cwd=folder).out.strip()
    elsewhere = tmp_path_factory.mktemp("another folder")
    cron = subprocess.run(["env", "-i", "/bin/sh", "-c", line.split(maxsplit=5)[5]], cwd=elsewhere)
    log = next(store.glob("logs/*.log")).read_text()
    assert cron.returncode == 0, log
    return SimpleNamespace(**locals())


@pytest.fixture
def copy(life, tmp_path, cli):
    """The experiment and its store in another place, to be changed freely."""
    folder = shutil.copytree(life.folder, tmp_path / "copy")
    experiment, store = folder / life.experiment.name, folder / "mlflow"
    Store(Location.parse(store))

    def retrain(*arguments):
        return cli("retrain", experiment, "--store", store, "--json", *arguments)

    def edit(**keys):
        experiment.write_text(yaml.safe_dump(yaml.safe_load(experiment.read_text()) | keys))

    return SimpleNamespace(**locals())


def test_with_no_champion_a_retrain_makes_the_first(life):
    outcome = life.first.json()
    assert list(outcome.items())[:4] == [
        ("status", "promoted"),
        ("new_years", []),
        ("revised_cells", 0),
        ("version", 1),
    ]
    assert "no champion yet" in life.first.err


def test_a_second_retrain_says_so_and_leaves(life):
    assert (life.second.code, life.second.out) == (1, "")
    assert "A retrain of 'test' is already running" in life.second.err


def test_after_a_kill_the_old_champion_serves(life):
    assert life.served_after_kills == [(1, 2009), (1, 2009)]


def test_the_next_retrain_finishes_the_job_and_repeats_no_trial(life):
    assert served(life.store) == (2, 2010)
    assert len(registry_of(life.store).versions()) == 2
    sweeps, children = runs_in(life.store)
    assert [run.info.status for run in sweeps] == ["FINISHED", "FINISHED"]
    trials = [run for run in children if run.data.tags["mlflow.parentRunId"] == sweeps[0].info.run_id]
    assert sorted(run.data.tags["family"] for run in trials) == ["incumbent", *["toy"] * 6]
    assert {run.info.status for run in trials} == {"FINISHED"}


def test_the_cron_command_logs_what_changed_and_leaves_its_folder_alone(life):
    text = " ".join(life.log.split())
    assert f"As in the last sweep: {shlex.join(['--data', str(life.release)])} --ages 5-" in text
    assert "New years: 2009. Revised cells: 3." in text
    assert "Shock: A male mortality in 2009" in text
    assert "kept: The old settings stay" in text
    assert not list(life.elsewhere.iterdir())


def test_the_old_settings_are_kept_and_refitted_on_the_new_data(life):
    registry = registry_of(life.store)
    old, new = (registry.load(version) for version in registry.versions())
    assert old.model.params == new.model.params
    np.testing.assert_allclose(new.data.rates, new_release().rates[:, 1:])


def test_the_search_starts_from_the_earlier_best_trial(life):
    registry = registry_of(life.store)
    earlier, later = (SweepRun.by_id(registry.store, version.run_id).trials() for version in registry.versions())
    best = min(earlier, key=lambda trial: trial.validation["mse_log"])
    assert best.number != 0
    assert next(trial for trial in later if trial.name == "toy-0").params == best.params


def test_the_decision_and_its_figures_are_logged(life):
    run = runs_in(life.store)[0][0]
    tags, metrics = run.data.tags, run.data.metrics
    assert [tags[key] for key in ("decision", "retrain_of", "new_years", "shock")] == ["kept", "1", "2009", "true"]
    assert metrics["revised_cells"] == 3
    assert metrics["gain"] == pytest.approx(1 - metrics["challenger_error"] / metrics["incumbent_error"])
    registry = registry_of(life.store)
    standing = registry.load(registry.version(1)).forecast(1).rates[..., 0]
    assert metrics["standing_mse_log"] == pytest.approx(np.mean(np.log(standing / new_release().rates[:, 1:, -1]) ** 2))
    check = json.loads(SweepRun(registry.store, run).read("standing_forecast.json"))
    assert [year["shock"] for year in check["years"]] == [True, True]


def test_unchanged_data_loads_no_ray_or_mlflow_and_writes_nothing(life):
    before = contents(life.store)
    command = [sys.executable, "-c", IMPORTS_OF_A_COMMAND, "retrain", life.experiment, "--json"]
    done = subprocess.run(command, cwd=life.folder, env=command_environment(), capture_output=True, text=True)
    outcome = json.loads(done.stdout)
    assert list(outcome.values())[:4] == ["up_to_date", [], 0, 2]
    assert "pandas" in done.stderr.split()
    assert not {"ray", "mlflow", "optuna", "torch"} & set(done.stderr.split())
    assert contents(life.store) == before


def test_the_same_cells_in_another_file_are_up_to_date(copy):
    release = new_release()
    rewritten = write(replace(release, deaths=release.deaths * (1 + 1e-12)), copy.folder / "rewritten.csv")
    assert copy.retrain("--data", rewritten).json()["status"] == "up_to_date"


@pytest.mark.parametrize(
    ("flags", "loss"),
    [(["--years", "-2007"], "the years 2008-2009"), (["--sex", "male"], "A female"), (["--ages", "10-"], "the ages 5")],
)
def test_data_that_lost_something_is_refused(copy, flags, loss):
    before = contents(copy.store)
    refused = copy.retrain(*flags)
    assert refused.code == 2
    assert f"lacks {loss}, which version 2 was fitted on" in refused.err
    assert "--force" in refused.err
    assert contents(copy.store) == before


def test_excluding_a_shock_year_calls_for_a_retrain_and_is_no_loss(copy):
    copy.edit(data={"source": "data.csv", "exclude_years": [2009]})
    plan = plan_retrain(Request(str(copy.experiment), {}), Location.parse(copy.store))
    assert (plan.up_to_date, plan.changes.lost_years, plan.inputs.data.populations) == ("", [2009], ("A",))


def test_an_edit_of_the_file_wins_over_the_earlier_flag(copy):
    copy.edit(data={"source": "moved.csv"})
    assert "moved.csv" in copy.retrain().err
    copy.edit(data={"source": str(write(OLD, copy.folder / "old.csv"))})
    assert "old.csv lacks the years 2009" in copy.retrain().err


@pytest.mark.parametrize("through_mlflow", [False, True])
def test_a_rollback_holds_while_the_data_is_unchanged(copy, cli, monkeypatch, through_mlflow):
    if through_mlflow:
        # As with a server, which has no file to glance at.
        monkeypatch.setattr("mortality_models.workflows.retrain.plan.query_champion", lambda *_: None)
    with retrain_lock(Location.parse(copy.store), "test"):
        assert cli("rollback", "test", "--store", copy.store).code == 1
    assert cli("rollback", "test", "--store", copy.store).code == 0
    outcome = copy.retrain().json()
    assert (outcome["status"], outcome["version"]) == ("up_to_date", 1)
    assert "version 2, which was rolled back" in outcome["reason"]
    assert served(copy.store) == (1, 2009)


def test_forced_onto_fewer_years_a_better_challenger_is_promoted(copy):
    copy.edit(baselines=["lee_carter"], search={})
    flags = ["--years", "1977-", "--force", "--workers", 1, "--json"]
    outcome = run_command("retrain", copy.experiment, *flags, cwd=copy.folder).json()
    assert (outcome["status"], outcome["version"], outcome["previous_version"]) == ("promoted", 3, 2)
    assert outcome["reason"].startswith("lee_carter beat the old settings by")
    assert copy.retrain().json()["status"] == "up_to_date"


def test_bad_input_leaves_no_store(cli, tmp_path):
    assert cli("retrain", "quickstart", "--data", tmp_path / "none.csv", "--store", tmp_path / "store").code == 2
    assert not list(tmp_path.iterdir())
