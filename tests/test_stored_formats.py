"""Stores and fits that earlier versions wrote must still open. scripts/fixtures.py makes them."""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import optuna
import pandas as pd
import pytest

from mortality_models import load_fit
from mortality_models.models import storage
from mortality_models.models.names import MODELS
from mortality_models.tracking import records
from tests.support import ROOT, command_environment, run_command
from tests.sweeps import client_of, runs_in

FIXTURES = ROOT / "tests" / "fixtures"
CURRENT = FIXTURES / f"format-{max(storage.FORMAT_VERSION, records.FORMAT_VERSION)}"
SERVE = """
import mlflow
mlflow.pyfunc.load_model("models:/fixture@champion").predict({"horizon": [3]}).to_csv("served.csv", index=False)
"""


def assert_same_forecast(found, expected_file):
    # Networks work in single precision, and round differently on other processors.
    expected = pd.read_csv(expected_file).drop(columns=["lower", "upper"])
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=1e-4, atol=0)


@pytest.fixture(params=sorted(FIXTURES.glob("format-*/store.tar.xz")), ids=lambda path: path.parent.name)
def project(request, tmp_path):
    """A store with its experiment, its data and what the commands gave at the time."""
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path / "first", filter="data")
    return tmp_path / "first"


def test_this_format_has_a_store_and_a_fit_of_every_model():
    saved = {json.loads(file.read_text())["model"] for file in CURRENT.glob("fits/*/fit.json")}
    assert set(MODELS) - saved == set(), "run scripts/fixtures.py"
    assert (CURRENT / "store.tar.xz").is_file(), "run scripts/fixtures.py"


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("format-*/fits/*")), ids=lambda path: path.name)
def test_a_saved_fit_gives_the_forecast_it_gave(folder):
    years = pd.read_csv(folder / "forecast.csv")["year"].nunique()
    assert_same_forecast(load_fit(folder).forecast(years).to_frame(), folder / "forecast.csv")


@pytest.mark.parametrize("relocate", [shutil.move, shutil.copytree])
def test_a_moved_or_copied_store_opens_with_its_artifacts(project, relocate, cli, tmp_path):
    assert cli("leaderboard", "fixture", "--store", project / "mlflow").code == 0
    folder = Path(relocate(project, tmp_path / "second place 100%"))
    store, out = folder / "mlflow", tmp_path / "out.csv"
    # A copy must not lean on its original.
    shutil.rmtree(project / "mlflow" / "artifacts", ignore_errors=True)
    rows = cli("leaderboard", "fixture", "--store", store, "--format", "json").json()
    for row, expected in zip(rows, json.loads((folder / "leaderboard.json").read_text()), strict=True):
        # The mark is worked out anew: format 1 withheld it from a row that is 2% behind.
        assert row.items() >= (expected | {"tied_with_leader": row["name"] != "naive" and row["rank"] > 1}).items()
        assert load_fit(client_of(store).download_artifacts(row["run_id"], "fit")).n_parameters > 0
    assert cli("leaderboard", "fixture", "--store", store, "--all").code == 0
    assert cli("retrain", folder / "experiment.yaml", "--store", store, "--json").json()["status"] == "up_to_date"
    for version in (2, 1):
        assert cli("forecast", "fixture", "--store", store, "--horizon", 3, "--out", out).code == 0
        assert_same_forecast(pd.read_csv(out), folder / f"forecast-{version}.csv")
        assert cli("rollback", "fixture", "--store", store).code == (0 if version == 2 else 2)


def test_mlflow_serves_an_old_champion(project, cli):
    assert cli("leaderboard", "fixture", "--store", project / "mlflow").code == 0
    environment = command_environment(MLFLOW_TRACKING_URI=f"sqlite:///{project}/mlflow/mlflow.db")
    subprocess.run([sys.executable, "-c", SERVE], cwd=project, env=environment, check=True)
    assert_same_forecast(pd.read_csv(project / "served.csv"), project / "forecast-2.csv")


def test_an_old_store_takes_a_retrain_and_keeps_its_studies(project):
    table = pd.read_csv(project / "data.csv")
    pd.concat([table, table[table["year"] == 2009].assign(year=2010)]).to_csv(project / "data.csv", index=False)
    outcome = run_command("retrain", "experiment.yaml", "--workers", 1, "--json", cwd=project).json()
    assert (outcome["new_years"], outcome["revised_cells"], outcome["version"]) == ([2010], 0, 3)
    assert [year["sex"] for year in outcome["standing_forecast"]["years"]] == ["male"]
    sweeps, _ = runs_in(project / "mlflow", "fixture")
    url = f"sqlite:///{project}/mlflow/optuna.db"
    studies = [optuna.load_study(study_name=f"fixture/{run.info.run_id}/arima", storage=url) for run in sweeps]
    assert [len(study.trials) for study in studies] == [2, 2, 2]
