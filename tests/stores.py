"""Filling a store without a sweep, and doing to it what users do with MLflow."""

import shutil
import sqlite3
import tarfile
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from click.testing import CliRunner

from mortality_models.tracking.location import Location, local_path
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from tests.support import ROOT


@cache
def _empty_database():
    with TemporaryDirectory() as folder:
        Store(Location.parse(folder), create=True)
        return Path(folder, "mlflow.db").read_bytes()


def new_store(folder):
    """From a copy, since MLflow takes seconds to make its tables."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mlflow.db").write_bytes(_empty_database())
    return Store(Location.parse(folder))


def released_project(folder, version=1):
    """The experiment `fixture` with its data and its store of that format, which has two versions."""
    with tarfile.open(ROOT / "tests" / "fixtures" / f"format-{version}" / "store.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def registry_of(store, name="test"):
    return Registry(Store(Location.parse(store)), name)


def register_fit(store, fit, name="test"):
    sweep = SweepRun.create(store, name, {"sweep": "a", "seed": "0", "data_fingerprint": fit.data.fingerprint}, {})
    return Registry(store, name).register(fit, sweep, "family")


def folder_of(registry, number):
    return local_path(registry.store.client.get_model_version_download_uri(registry.name, str(number)))


def purge(store, run_id):
    """Delete a run, and then `mlflow gc`."""
    from mlflow.cli import gc

    uri, files = store.location.uri, local_path(store.client.get_run(run_id).info.artifact_uri)
    store.client.delete_run(run_id)
    done = CliRunner().invoke(gc, ["--backend-store-uri", uri], env={"MLFLOW_TRACKING_URI": uri})
    assert done.exit_code == 0, done.output
    assert not [path for path in files.rglob("*") if path.is_file()]
    shutil.rmtree(files.parent, ignore_errors=True)


def sql(database, statement, *values):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement, values).fetchall()
