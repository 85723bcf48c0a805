"""A real MLflow server over HTTP as the store. In mid-sweep it dies once, and hangs once."""

import os
import signal
import socket
import time
from types import SimpleNamespace
from unittest import mock
from urllib.parse import quote

import optuna
import pytest

from mortality_models import load_fit
from tests.diary import Diary, complete, states_in
from tests.processes import finish_sweep, free_port, start_sweep
from tests.servers import TeamServer
from tests.sweeps import client_of, runs_in, write_experiment

SHIFTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
# Its first word survives any quoting, so a search for that finds every form.
PASSWORD = "hunter2 @/:#"


@pytest.fixture(autouse=True)
def _own_environment(tmp_path):
    with mock.patch.dict(os.environ, XDG_STATE_HOME=str(tmp_path)):
        yield


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    diary = Diary(folder / "diary")
    experiment = write_experiment(folder / "in", search={"toy": diary.family(SHIFTS)})
    with TeamServer(folder / "server", "ada", PASSWORD) as server:
        server.start()
        url, studies = f"http://ada:{quote(PASSWORD, safe='')}@{server.host}", f"sqlite:///{folder}/studies.db"
        flags = ["--workers", 1, "--store", url, "--optuna-storage", studies]
        home = {"XDG_STATE_HOME": folder / "state"}

        diary.hold(0.3)
        with start_sweep(experiment, *flags, "--trials", 4, **home) as sweep:
            sweep.wait_until(diary.held_workers, "the third trial")
            server.running.kill_all()
            diary.release()
            died = sweep.outcome()
        server.start()

        diary.hold(0.5)
        with start_sweep(experiment, *flags, "--resume", **home) as sweep:
            sweep.wait_until(diary.held_workers, "the fifth trial")
            server.running.signal_group(signal.SIGSTOP)
            diary.hold(0.6)
            sweep.wait_until(diary.held_workers, "the sixth trial")
            sweep.signal_group(signal.SIGINT)
            hung = sweep.outcome()
            server.running.signal_group(signal.SIGCONT)

        diary.release()
        finished = finish_sweep(experiment, *flags, "--resume", **home)
        yield SimpleNamespace(**locals(), client=client_of(server.direct_url))


def test_the_search_outlives_the_server_and_says_how_to_go_on(story):
    assert story.died.code == 1
    assert "5/5 toy-3: mse_log" in story.died.err
    assert f"Cannot use the store http://{story.server.host}: it does not answer." in story.died.err
    assert story.died.err.endswith(" --resume\n")
    assert "test (unfinished)" in story.died.out


def test_ctrl_c_does_not_wait_for_a_server_that_hangs(story):
    assert story.hung.code == 1
    assert "The sweep was stopped." in story.hung.err


def test_what_finished_meanwhile_is_logged_on_resume_and_not_run_again(story):
    assert states_in(story.server.direct_url) == complete(SHIFTS)
    assert story.diary.evaluations() == dict.fromkeys(SHIFTS, 1)


def test_every_run_on_the_server_has_the_dataset_once(story):
    runs = story.client.search_runs([story.client.get_experiment_by_name("test").experiment_id])
    assert len(runs) > len(SHIFTS)
    for run in runs:
        assert [given.dataset.digest for given in run.inputs.dataset_inputs] == [run.data.tags["data_fingerprint"]]


def test_artifacts_and_the_champion_are_on_the_server(story, cli, tmp_path):
    rows = cli("leaderboard", "test", "--store", story.url, "--format", "json").json()
    run_id = next(row["run_id"] for row in rows if row["name"] == "lee_carter")
    assert story.client.get_run(run_id).info.artifact_uri.startswith("mlflow-artifacts:")
    assert load_fit(story.client.download_artifacts(run_id, "fit", str(tmp_path))).data.last_year == 2005
    assert list((story.folder / "server" / "artifacts").rglob("MLmodel"))
    forecast = cli("forecast", "test", "--store", story.url, "--horizon", 2, "--out", tmp_path / "forecast.csv")
    assert forecast.code == 0, forecast.err
    assert ",2011," in (tmp_path / "forecast.csv").read_text()
    assert not (story.folder / "in" / "mlflow").exists()


def test_optuna_has_every_trial_in_the_database_named(story):
    (study,) = optuna.get_all_study_names(story.studies)
    assert (
        sorted(t.params["shift"] for t in optuna.load_study(study_name=study, storage=story.studies).trials) == SHIFTS
    )
    assert not list((story.folder / "state").rglob("optuna.db"))


def test_the_password_is_in_no_output_log_tag_or_artifact(story, cli):
    outcomes = [story.died, story.hung, story.finished, cli("ui", "--store", story.url)]
    assert "hunter2" not in "".join(outcome.out + outcome.err for outcome in outcomes)
    assert "hunter2" not in story.server.running.out + story.server.running.err
    assert [path for path in story.folder.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()] == []


def test_a_wrong_password_is_one_plain_error(story, cli):
    refused = cli("leaderboard", "test", "--store", f"http://ada:hunter2@{story.server.host}")
    assert refused.code == 1
    assert refused.err.startswith(f"Error: Cannot use the store http://{story.server.host}: it refuses the login.")


def test_a_sweep_that_runs_on_another_machine_is_not_resumed(story, cli):
    (parent,), _ = runs_in(story.server.direct_url)
    when, machine = parent.data.tags["heartbeat"].split()
    assert int(when) >= parent.info.start_time // 1000
    story.client.update_run(parent.info.run_id, "RUNNING")
    story.client.set_tag(parent.info.run_id, "heartbeat", f"{time.time():.0f} {machine}")
    # This test has a state folder of its own, as another machine has.
    refused = cli("sweep", story.experiment, "--store", story.url, "--resume")
    story.client.set_terminated(parent.info.run_id)
    assert refused.code == 2
    assert "still running on another machine" in refused.err


@pytest.mark.parametrize("silent", [False, True])
def test_a_server_that_is_down_at_the_start_is_an_error_before_ray_starts(tmp_path, cli, silent):
    with socket.create_server(("127.0.0.1", 0)) as never_answers:
        host = f"127.0.0.1:{never_answers.getsockname()[1] if silent else free_port()}"
        refused = cli("sweep", write_experiment(tmp_path), "--store", f"http://ada:hunter2@{host}")
    assert refused.code == 1
    assert refused.err.endswith(f"Error: Cannot use the store http://{host}: it does not answer.\n")
    assert "Starting Ray" not in refused.err
