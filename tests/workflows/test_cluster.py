"""Sweeps on a real Ray cluster of two nodes on loopback, started by the example script, with a logical GPU."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.diary import Diary, complete, states_in
from tests.processes import Running, free_port, start_sweep, stray_lines
from tests.support import ROOT
from tests.sweeps import runs_in, toy_space, write_experiment

SCRIPT = ROOT / "scripts" / "gpu-cluster"
SHIFTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
# Stands for a password in a URL on the command line.
SECRET = "s3cret-word"
# Ports that the system chooses, so that other clusters on this machine are not in the way.
NODE_FLAGS = ("--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0")
NODE_FLAGS += ("--object-store-memory=100000000",)


def blind_to(folder):
    """A prefix under which a program finds this folder empty, where the system allows that."""
    prefix = ("unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', folder)
    works = shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if works else ()


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        # Not under pytest's folder, whose path is too long for Ray's sockets.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        # The driver's own disk: the experiment, the user's model file, the store and its temporary files.
        private = folder / "d"
        private.mkdir()
        address = f"127.0.0.1:{free_port()}"
        shared = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": folder}
        variables = shared | {"RAY_health_check_period_ms": 500}

        def node(*arguments):
            started = stack.enter_context(Running(*blind_to(private), SCRIPT, *arguments, *NODE_FLAGS, **variables))
            started.wait_until(lambda: "Ray runtime started" in started.out + started.err, "the node's start")
            return started

        head = node("head", address, "--num-cpus=1", "--num-gpus=1")
        second = node("join", address, "127.0.0.1", "--num-cpus=1", "--num-gpus=0")
        yield SimpleNamespace(**locals(), driver=shared | {"TMPDIR": private})


@pytest.fixture(scope="module")
def sweep(cluster):
    """The second node dies in the middle of a trial."""
    diary = Diary(cluster.folder / "diary")
    search = {
        "toy": diary.family(SHIFTS),
        "lstm": {"trials": 1, "fixed": {"epochs": 2}},
        "greedy": {"space": toy_space({"fault": ["fill_gpu", "none"]}, network=True)},
    }
    experiment = write_experiment(cluster.private, search=search, baselines=[])
    store = cluster.private / "mlflow"
    flags = ["--address", cluster.address, "--gpus-per-trial", 0.6]
    flags += ["--optuna-storage", f"sqlite:///{cluster.private}/{SECRET}.db"]
    diary.hold(1997)
    with start_sweep(experiment, *flags, **cluster.driver) as running:
        running.wait_until(lambda: len(diary.held_workers()) == 2, "a trial on each node")
        sessions = {os.getsid(pid): pid for pid in diary.held_workers()}
        cluster.second.kill_all()
        diary.release()
        outcome = running.outcome()
    assert outcome.code == 0, outcome.err
    return SimpleNamespace(**locals(), children=runs_in(store)[1])


def test_a_users_model_runs_on_both_nodes_without_the_drivers_disk(cluster, sweep):
    assert set(sweep.sessions) == {cluster.head.process.pid, cluster.second.process.pid}


def test_the_trial_of_a_dead_node_is_tried_again_and_the_sweep_completes(cluster, sweep):
    assert states_in(sweep.store) == complete(SHIFTS)
    (lost,) = [shift for shift, *_, pid in sweep.diary.fits() if pid == sweep.sessions[cluster.second.process.pid]]
    assert sweep.diary.evaluations()[lost] == 1
    assert stray_lines(sweep.outcome) == []


def test_networks_get_their_share_of_a_gpu_and_classical_trials_none(sweep):
    import torch

    device = "cuda" if torch.cuda.is_available() else "cpu"
    placed = {(run.data.tags["family"], run.data.tags.get("gpus"), run.data.tags["device"]) for run in sweep.children}
    assert placed - {("ensemble", None, "cpu")} == {
        ("toy", None, "cpu"),
        ("lstm", "0.6", device),
        ("greedy", "0.6", device),
    }
    assert ("3 trials were given a GPU but ran on the CPU" in sweep.outcome.out) == (device == "cpu")


def test_running_out_of_gpu_memory_fails_only_that_trial(sweep):
    (failed,) = [run for run in sweep.children if run.data.tags["state"] != "complete"]
    assert failed.data.params["fault"] == "fill_gpu"
    assert failed.data.tags["reason"].startswith("The GPU ran out of memory. Raise --gpus-per-trial")


def test_the_clusters_logs_hold_no_password_from_the_command_line(cluster, sweep):
    logs = [path for path in (cluster.folder / "ray").rglob("*") if path.is_file()]
    assert logs
    assert [path for path in logs if SECRET.encode() in path.read_bytes()] == []


def test_asking_for_more_than_the_cluster_has_is_an_error_at_once(cluster, sweep):
    with start_sweep(sweep.experiment, "--address", "auto", "--workers", 3, **cluster.driver) as running:
        refused = running.outcome()
    assert refused.code == 2
    assert "The Ray cluster has 1 CPUs and --workers asks for 3" in refused.err
    assert len(runs_in(sweep.store)[0]) == 1
    assert cluster.head.process.poll() is None
