import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from mortality_models.tracking.datasets import dataset_of
from mortality_models.tracking.location import Location
from mortality_models.tracking.records import Trial
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from tests.sweeps import small_data

TRIAL = Trial(
    "it's a family",
    3,
    "lstm",
    {"units": [20, 5], "activation": "relu"},
    state="complete",
    validation={"mse_log": 0.03, "mse": 1e-4},
    curves={"train_loss": [(1, 0.5), (2, 0.7), (3, 0.6)]},
    started=1e9,
    seconds=2.5,
)
FILES = {"forecasts.parquet": b"numbers", "figures/a.png": b"picture"}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    store = Store(Location.parse(tmp_path_factory.mktemp("a store é")), create=True)
    sweep = SweepRun.create(
        store, "test", {"sweep": "key", "data_fingerprint": small_data().fingerprint, "seed": "0"}, {}
    )
    sweep.set_dataset(dataset_of(small_data(), ["us"]))
    return sweep


def rows_of(sweep, run_id):
    """Every row in the database that belongs to the run, without its id."""
    found = {}
    with closing(sqlite3.connect(sweep.store.location.sqlite_file)) as database:
        tables = "SELECT t.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE c.name = 'run_uuid'"
        for (table,) in database.execute(tables).fetchall():
            rows = database.execute(f"SELECT * FROM {table} WHERE run_uuid = ?", [run_id])
            found[table] = sorted(repr(row).replace(run_id, "") for row in rows)
        inputs = "SELECT source_type, source_id, destination_type, step, length(input_uuid) FROM inputs"
        found["inputs"] = database.execute(f"{inputs} WHERE destination_id = ?", [run_id]).fetchall()
    return found


@pytest.mark.parametrize("trial", [TRIAL, replace(TRIAL, state="failed", reason="No.", params={}, validation={})])
def test_a_run_written_directly_equals_one_written_by_mlflow(sweep, trial, monkeypatch):
    direct, by_client = replace(trial), replace(trial)
    with monkeypatch.context() as patch:
        patch.setattr(sweep.store.client, "create_run", None)
        sweep.log_trial(direct, FILES)
    monkeypatch.setattr(sweep, "_artifact_root", None)
    sweep.log_trial(by_client, FILES)

    assert rows_of(sweep, direct.run_id) == rows_of(sweep, by_client.run_id)
    assert rows_of(sweep, direct.run_id)["latest_metrics"]
    assert len(rows_of(sweep, direct.run_id)["inputs"]) == 1
    assert {name: sweep.read(name, direct.run_id) for name in FILES} == FILES


def test_logging_a_trial_again_adds_only_what_is_new(sweep):
    trial = replace(TRIAL, number=4)
    sweep.log_trial(trial, FILES)
    sweep.log_trial(replace(trial, run_id="", test={"mse_log": 0.04}), {}, maybe_begun=True)

    (logged,) = [found for found in sweep.trials() if found.number == 4]
    assert logged.test == {"mse_log": 0.04}
    assert len(sweep.store.client.get_metric_history(trial.run_id, "train_loss")) == 3
    assert len(rows_of(sweep, trial.run_id)["inputs"]) == 1


def test_a_datasets_source_holds_no_login():
    dataset = dataset_of(small_data(), ["https://me:hunter2@example.org/deaths.csv?token=hunter2"])
    assert "example.org/deaths.csv" in dataset.source
    assert "hunter2" not in dataset.source
