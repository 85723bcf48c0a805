"""Sweeps on real Ray clusters on loopback, started by the example script, with logical GPUs."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.diary import Diary, complete, states_in
from tests.processes import Running, finish_sweep, free_port, start_sweep, stray_lines
from tests.support import ROOT
from tests.sweeps import runs_in, toy_space, write_experiment

SCRIPT = ROOT / "scripts" / "gpu-cluster"
SHIFTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
# Stands for a password in a URL on the command line.
SECRET = "s3cret-word"
# Ports that the system chooses, so that other clusters on this machine are not in the way.
NODE_FLAGS = ("--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0")
NODE_FLAGS += ("--object-store-memory=100000000",)
GPU_REMARK = "A GPU rounds differently from a CPU"
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0}
TORCH = """
import os, types
cuda = types.SimpleNamespace(is_available=lambda: bool(os.environ["HAS_CUDA"]), empty_cache=lambda: None)
ones = lambda *_, **__: types.SimpleNamespace(item=lambda: 1.0)
Tensor = type("Tensor", (), {})
"""
# What an autoscaler is told.
DEMAND = """
import json, sys
from ray.autoscaler.v2.sdk import get_cluster_status
demands = get_cluster_status(sys.argv[1]).resource_demands.ray_task_actor_demand
print(json.dumps([[dict(one.bundle), one.count] for demand in demands for one in demand.bundles_by_count]))
"""


def blind_to(folder):
    """A prefix under which a program finds this folder empty, where the system allows that."""
    prefix = ("unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', folder)
    works = shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if works else ()


@contextmanager
def room_for_a_cluster():
    with ExitStack() as stack:
        # Not under pytest's folder, whose path is too long for Ray's sockets.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        # The driver's own disk: the experiment, the user's model file, the store and its temporary files.
        private = folder / "d"
        private.mkdir()
        address = f"127.0.0.1:{free_port()}"
        shared = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": folder}
        variables = shared | {"RAY_health_check_period_ms": 500}

        def node(*arguments, **own):
            started = stack.enter_context(
                Running(*blind_to(private), SCRIPT, *arguments, *NODE_FLAGS, **variables | own)
            )
            started.wait_until(lambda: "Ray runtime started" in started.out + started.err, "the node's start")
            return started

        yield SimpleNamespace(**locals(), driver=shared | {"TMPDIR": private})


@pytest.fixture(scope="module")
def cluster():
    with room_for_a_cluster() as cluster:
        cluster.head = cluster.node("head", cluster.address, "--num-cpus=1", "--num-gpus=1")
        cluster.second = cluster.node("join", cluster.address, "127.0.0.1", "--num-cpus=1", "--num-gpus=0")
        yield cluster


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


def test_the_only_remark_is_that_a_gpu_may_change_the_results(sweep):
    (remark,) = stray_lines(sweep.outcome)
    assert remark.startswith(GPU_REMARK)


def test_a_gpu_that_the_user_asks_for_takes_networks_only(sweep):
    import torch

    device = "cuda" if torch.cuda.is_available() else "cpu"
    tags = [run.data.tags for run in sweep.children]
    on_the_gpu = {(one["family"], one["gpus"], one["device"]) for one in tags if "gpus" in one}
    assert on_the_gpu
    assert on_the_gpu <= {("lstm", "0.6", device), ("greedy", "0.6", device)}
    assert "Searching on 3 workers, GPUs included" in sweep.outcome.err
    assert ("given a GPU but ran on the CPU" in sweep.outcome.out) == (device == "cpu")


def test_running_out_of_gpu_memory_fails_only_that_trial(sweep):
    (failed,) = [run for run in sweep.children if run.data.tags["state"] != "complete"]
    assert failed.data.params["fault"] == "fill_gpu"
    assert failed.data.tags["reason"].startswith("The GPU ran out of memory. Raise --gpus-per-trial")


def test_the_clusters_logs_hold_no_password_from_the_command_line(cluster, sweep):
    logs = [path for path in (cluster.folder / "ray").rglob("*") if path.is_file()]
    assert logs
    assert [path for path in logs if SECRET.encode() in path.read_bytes()] == []


def test_asking_for_more_than_the_cluster_has_goes_on_with_what_there_is(cluster, sweep):
    experiment = write_experiment(cluster.private / "more")
    outcome = finish_sweep(experiment, "--address", "auto", "--workers", 3, "--gpus-per-trial", 0, **cluster.driver)
    assert "Searching on 1 worker\n" in outcome.err
    assert cluster.head.process.poll() is None


@pytest.fixture(scope="module")
def grown():
    """A sweep on a cluster with no worker. A node with a CPU joins, and in mid-search one with a GPU too."""
    with room_for_a_cluster() as cluster:
        # Stands in for torch, whose answer alone decides whether a GPU counts. The toy models do not use it.
        (cluster.folder / "torch.py").write_text(TORCH)
        cluster.node("head", cluster.address, "--num-cpus=0", "--num-gpus=0")

        def join(cuda):
            flags = (cluster.address, "127.0.0.1", f"--num-cpus={int(not cuda)}", "--num-gpus=1")
            return cluster.node("join", *flags, PYTHONPATH=f"{ROOT}{os.pathsep}{cluster.folder}", HAS_CUDA=cuda)

        def demand():
            with Running(sys.executable, "-c", DEMAND, cluster.address, **cluster.shared, **LOOPBACK_ONLY) as status:
                return status.outcome().json()

        diary = Diary(cluster.folder / "diary")
        search = {"toy": diary.family(SHIFTS, network=True)}
        experiment = write_experiment(cluster.private, search=search, baselines=[], prune="none", repeats=1)
        diary.hold(1997)
        with start_sweep(experiment, "--address", cluster.address, "--workers", 2, **cluster.driver) as running:
            running.wait_until(lambda: "no worker yet" in running.err, "the wait for a worker")
            asked = running.wait_until(demand, "the request for workers")
            first = join(cuda="")
            running.wait_until(diary.held_workers, "a trial on the first node")
            second = join(cuda="yes")
            running.wait_until(lambda: len(diary.held_workers()) == 2, "a trial on the second node")
            workers = {os.getsid(pid): psutil.Process(pid).nice() for pid in diary.held_workers()}
            diary.release()
            outcome = running.outcome()
        assert outcome.code == 0, outcome.err
        return SimpleNamespace(**locals(), tags=[run.data.tags for run in runs_in(cluster.private / "mlflow")[1]])


def test_a_cluster_with_no_worker_is_asked_and_waited_for(grown):
    assert grown.asked == [[{"CPU": 1}, 2]]
    assert [tags["state"] for tags in grown.tags] == ["complete"] * len(SHIFTS)
    (remark,) = stray_lines(grown.outcome)
    assert remark.startswith(GPU_REMARK)


def test_a_node_that_joins_in_mid_sweep_is_used_at_the_users_priority(grown):
    assert grown.workers == dict.fromkeys((grown.first.process.pid, grown.second.process.pid), psutil.Process().nice())


def test_networks_run_on_cpus_and_on_those_gpus_that_torch_can_use(grown):
    stages = re.findall("Searching on (.*)", grown.outcome.err)
    assert stages == ["1 worker", "2 workers, GPUs included"]
    assert {(tags["device"], tags.get("gpus")) for tags in grown.tags} == {("cpu", None), ("cuda", "0.25")}
