"""One sweep that is stopped, killed, resumed and extended, with real signals."""

import os
import signal
import tempfile
from pathlib import Path
from types import SimpleNamespace

import optuna
import psutil
import pytest
import yaml

from tests.diary import TEST_FOLD, Diary, complete, states_in
from tests.processes import finish_sweep, start_sweep
from tests.sweeps import client_of, runs_in, small_data, write_experiment

SHIFTS = [0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05]


def stopped_while_ray_starts(experiment):
    with start_sweep(experiment, "--workers", 1) as sweep:
        sweep.wait_until(
            lambda: any(process.info["name"] == "gcs_server" for process in sweep.members()), "Ray's first process"
        )
        sweep.process.terminate()
        outcome = sweep.outcome()
        sweep.wait_for_no_survivors()
    return outcome


def all_runs_in(store):
    if not (store / "mlflow.db").exists():
        return []
    client = client_of(store)
    return client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])


def ended_while_held(experiment, diary, key, end, *flags):
    diary.hold(key)
    with start_sweep(experiment, "--workers", 1, *flags) as sweep:
        sweep.wait_until(diary.held_workers, f"the fit with {key}")
        sweep.wait_until(lambda: not list(experiment.parent.glob("mlflow/unlogged/*/*.zip")), "the store to catch up")
        words = [word for child in psutil.Process(sweep.process.pid).children() for word in child.cmdline()]
        scratch = next(Path(word.partition("=")[2]) for word in words if word.startswith("--temp_dir="))
        # One group, which is killed as a whole when the sweep's own process ends.
        assert len({os.getpgid(member.pid) for member in sweep.members() if member.pid != sweep.process.pid}) == 1
        end(sweep)
        outcome = sweep.outcome()
        sweep.wait_for_no_survivors()
    return SimpleNamespace(**outcome._asdict(), scratch=scratch, scratch_left=scratch.exists())


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interrupted")
    diary, store = Diary(folder / "diary"), folder / "mlflow"
    experiment = write_experiment(folder, search={"toy": diary.family(SHIFTS, trials=6)})

    early = stopped_while_ray_starts(experiment)
    runs_after_early = all_runs_in(store)

    ctrl_c = ended_while_held(experiment, diary, 0.5, lambda sweep: sweep.signal_group(signal.SIGINT))
    ctrl_c.states = states_in(store)

    rivals = []

    def resume_twice_then_kill(sweep):
        with start_sweep(experiment, "--resume") as rival:
            rivals.append(rival.outcome())
        sweep.process.kill()

    killed = ended_while_held(experiment, diary, 0.3, resume_twice_then_kill, "--resume")

    sigterm = ended_while_held(experiment, diary, TEST_FOLD, lambda sweep: sweep.signal_all(signal.SIGTERM), "--resume")
    sigterm.states = states_in(store)

    diary.release()
    finish_sweep(experiment, "--workers", 1, "--resume")
    states_when_finished = states_in(store)

    finish_sweep(experiment, "--workers", 1, "--resume", "--trials", 8)
    return SimpleNamespace(**locals())


def test_a_stop_during_start_up_leaves_no_run(story):
    assert story.early.code == 1
    assert story.early.err.endswith("Stopped before the first trial. To start, give the same command again.\n")
    assert story.runs_after_early == []


def test_ctrl_c_prints_the_leaderboard_so_far_and_how_to_resume(story):
    assert story.ctrl_c.code == 1
    assert "test (unfinished)" in story.ctrl_c.out
    assert "toy" in story.ctrl_c.out
    assert story.ctrl_c.err.endswith(f"To go on:\n  mortality sweep {story.experiment} --workers 1 --resume\n")
    assert story.ctrl_c.states == complete(SHIFTS[:2]) | {0.5: "interrupted"}
    assert not story.ctrl_c.scratch_left


def test_sigterm_to_every_process_while_winners_are_scored_keeps_all_trials(story):
    assert story.sigterm.code == 1
    assert "test (unfinished)" in story.sigterm.out
    assert "The sweep was stopped." in story.sigterm.err
    assert story.sigterm.states == complete(SHIFTS[:6])


def test_a_running_sweep_cannot_be_resumed_as_well(story):
    (rival,) = story.rivals
    assert rival.code == 2
    assert "is still running" in rival.err
    assert "Starting Ray" not in rival.err


def test_the_next_sweep_removes_a_killed_ones_temporary_files(story):
    assert story.killed.code == -signal.SIGKILL
    assert story.killed.scratch.parent in (Path(tempfile.gettempdir()), Path("/tmp"))
    assert not story.killed.scratch.exists()


def test_no_finished_trial_is_lost_run_again_or_logged_twice(story):
    assert story.states_when_finished == complete(SHIFTS[:6])
    assert story.diary.evaluations() == dict.fromkeys(SHIFTS, 1)
    (parent,), children = runs_in(story.store)
    assert parent.info.status == "FINISHED"
    assert len({run.info.run_name for run in children}) == len(children)
    assert not list((story.store / "unlogged").iterdir())
    name, storage = f"test/{parent.info.run_id}/toy", f"sqlite:///{story.store}/optuna.db"
    assert sorted(t.params["shift"] for t in optuna.load_study(study_name=name, storage=storage).trials) == SHIFTS[::-1]


def test_more_trials_extend_a_finished_sweep(story, cli):
    assert states_in(story.store) == complete(SHIFTS)
    rows = cli("leaderboard", "test", "--store", story.store, "--format", "json").json()
    toy = next(row for row in rows if row["name"] == "toy")
    assert (toy["trials"], toy["params"]["shift"]) == (8, 0.05)
    assert all(row["test"] for row in rows)
    assert client_of(story.store).get_model_version_by_alias("test", "champion")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"data": small_data(seed=1)}, "the data"),
        ({"backtest": {"horizon": 3, "folds": 2, "step": 4, "test_years": 4}}, "the backtest's folds"),
        ({"seed": 1}, "the seed"),
        ({"objective": "mse"}, "the objective"),
        ({"search": {}}, "the settings of toy"),
    ],
)
def test_resume_refuses_what_would_make_trials_incomparable(story, cli, tmp_path, change, named):
    same = {"search": yaml.safe_load(story.experiment.read_text())["search"]}
    refused = cli("sweep", write_experiment(tmp_path, **same | change), "--store", story.store, "--resume")
    assert refused.code == 2
    assert f"because this changed: {named}" in refused.err
    assert runs_in(story.store)[0][0].info.status == "FINISHED"


def test_the_death_of_rays_own_process_ends_the_sweep_as_a_stop_does(tmp_path):
    diary = Diary(tmp_path / "diary")
    experiment = write_experiment(tmp_path, search={"toy": diary.family(SHIFTS[:3])})

    def kill_rays_server(sweep):
        next(process for process in sweep.members() if process.info["name"] == "gcs_server").kill()

    ended = ended_while_held(experiment, diary, 0.5, kill_rays_server)
    assert ended.code == 1
    assert "test (unfinished)" in ended.out
    assert "has died. The machine may have run out of memory.\nFinished trials are kept." in ended.err
    assert states_in(tmp_path / "mlflow") == complete(SHIFTS[:2]) | {0.5: "interrupted"}
