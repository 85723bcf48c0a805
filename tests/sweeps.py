"""Setting up small real sweeps, and reading what they stored."""

import os
import shutil
import subprocess

import pytest
import yaml

from tests.support import ROOT, simulated_data

# A network namespace with only the loopback device: nothing that runs in it can leave the machine.
ISOLATED = ("unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")


def lacking(reason):
    """The tests that keep sweeps off the network must never be skipped unseen in CI."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def require_isolation():
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        lacking("needs Linux network namespaces, unshare and ip")


def small_data(**options):
    return simulated_data(**{"ages": range(0, 100, 5), "years": range(1975, 2010)} | options)


def toy_space(search, **fixed):
    """A family of faults has the first of them as its default, so that it has no sound trial."""
    defaults = {"fault": search["fault"][0]} if "fault" in search else {}
    return {"model": "own_models:Toy", "fixed": fixed, "search": search, "defaults": defaults}


def write_experiment(folder, data=None, **keys):
    """An experiment named `test` on small made-up data, with the toy models beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    (data or small_data()).to_frame().to_csv(folder / "data.csv", index=False)
    shutil.copy(ROOT / "tests" / "own_models.py", folder)
    experiment = {
        "name": "test",
        "data": {"source": "data.csv"},
        "backtest": {"horizon": 4, "folds": 2, "step": 4, "test_years": 4},
        "baselines": ["lee_carter"],
        "search": {},
    }
    path = folder / "experiment.yaml"
    path.write_text(yaml.safe_dump(experiment | keys, sort_keys=False))
    return path


def client_of(store):
    from mlflow import MlflowClient

    uri = store if isinstance(store, str) else f"sqlite:///{store}/mlflow.db"
    return MlflowClient(uri, uri)


def runs_in(store, experiment="test"):
    """The sweeps' own runs, newest first, and their children."""
    client = client_of(store)
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return [run for run in runs if run not in children], children
