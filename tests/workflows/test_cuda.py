"""What only a real GPU can show. These tests are skipped without CUDA."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch

from mortality_models import create_model
from tests.processes import finish_sweep
from tests.support import run_command
from tests.sweeps import runs_in, small_data, toy_space, write_experiment

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
NETWORKS = ["lstm", "deep_wide"]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cuda")
    search = {"greedy": {"space": toy_space({"fault": ["fill_gpu"]}, network=True)}}
    search |= {name: {"trials": 2, "fixed": {"epochs": 3}} for name in NETWORKS}
    finish_sweep(write_experiment(folder, search=search, baselines=[]), "--workers", 1)
    return SimpleNamespace(folder=folder, tags=[run.data.tags for run in runs_in(folder / "mlflow")[1]])


def test_the_gpu_is_found_and_used_without_a_flag(sweep):
    assert {(tags["device"], tags["gpus"]) for tags in sweep.tags if tags["family"] in NETWORKS} == {("cuda", "0.25")}


def test_running_out_of_gpu_memory_fails_only_that_trial(sweep):
    (failed,) = [tags for tags in sweep.tags if tags["state"] == "failed"]
    assert failed["family"] == "greedy"
    assert failed["reason"].startswith("The GPU ran out of memory")


def test_a_champion_trained_on_the_gpu_forecasts_without_one(sweep):
    arguments = ("forecast", "test", "--horizon", 3, "--out", "forecast.csv")
    outcome = run_command(*arguments, cwd=sweep.folder, CUDA_VISIBLE_DEVICES="")
    assert outcome.code == 0, outcome.err
    assert (pd.read_csv(sweep.folder / "forecast.csv")["rate"] > 0).all()


@pytest.mark.parametrize("name", NETWORKS)
def test_the_gpu_learns_about_what_the_cpu_does(name):
    model, data = create_model(name, epochs=3), small_data()
    on_cpu, on_gpu = (model.fit(data, seed=0, device=device).log_forecast(4) for device in ("cpu", "cuda"))
    assert np.abs(on_gpu - on_cpu).mean() < 0.1
