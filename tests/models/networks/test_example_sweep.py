"""The transformer example, made small, in a real sweep beside a user's own model that has learning curves."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.support import ROOT, run_command
from tests.sweeps import client_of, runs_in, small_data, write_experiment

EXAMPLE = ROOT / "examples" / "torch"
OWN_MODEL = """
from dataclasses import replace
from own_models import Toy

class Trained(Toy):
    def estimate(self, data, context):
        return replace(super().estimate(data, context), learning_curve=[3, 2, 1], held_out_curve=[4, 3, 5])
"""


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder, elsewhere = tmp_path_factory.mktemp("example"), tmp_path_factory.mktemp("elsewhere")
    family = yaml.safe_load((EXAMPLE / "experiment.yaml").read_text())["search"]["transformer"]
    small = {"trials": 2, "fixed": {"epochs": 7, "patience": 2, "steps_ahead": 4}}
    own = {"name": "own", "model": "trained:Trained", "params": {"shift": 1.0}}
    path = write_experiment(folder, search={"transformer": family | small}, baselines=[own], repeats=2)
    shutil.copy(EXAMPLE / "age_transformer.py", folder)
    (folder / "trained.py").write_text(OWN_MODEL)
    store = elsewhere / "store"
    done = run_command("sweep", path, "--store", store, "--workers", 1, cwd=elsewhere)
    assert done.code == 0, done.err
    shutil.rmtree(folder)
    return SimpleNamespace(store=store, client=client_of(store), runs=runs_in(store)[1])


def curves_of(sweep, family):
    return [
        [
            {point.step: point.value for point in sweep.client.get_metric_history(run.info.run_id, name)}
            for name in ("train_loss", "held_out_loss")
        ]
        for run in sweep.runs
        if run.data.tags["family"] == family
    ]


def test_every_trial_logs_both_losses_for_the_same_epochs(sweep):
    found = curves_of(sweep, "transformer")
    assert len(found) > 2
    for trained, held_out in found:
        assert sorted(trained) == sorted(held_out) == list(range(1, len(trained) + 1))
        assert trained[len(trained)] < trained[1]


def test_so_does_a_users_own_model(sweep):
    assert curves_of(sweep, "own") == [[{1: 3, 2: 2, 3: 1}, {1: 4, 2: 3, 3: 5}]]


def test_the_champion_forecasts_without_the_users_files(sweep, tmp_path):
    done = run_command("forecast", "test", "--store", sweep.store, "--horizon", 3, "--out", "out.csv", cwd=tmp_path)
    assert done.code == 0, done.err
    # The own model's rates are e times too high, so a close forecast is the transformer's.
    found, last = pd.read_csv(tmp_path / "out.csv"), small_data().to_frame().query("year == 2009 and age >= 60")
    pairs = found.merge(last, on=["sex", "age"])
    assert len(pairs) == 3 * len(last)
    assert abs(np.log(pairs["rate_x"] / pairs["rate_y"]).mean()) < 0.1
