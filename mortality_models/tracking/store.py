"""An open MLflow store."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Experiment, Run, ViewType
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from mortality_models.errors import InputError, StoreError, suggest
from mortality_models.tracking.connection import plain_cause
from mortality_models.tracking.damage import damaged
from mortality_models.tracking.location import Location
from mortality_models.tracking.retries import fail_fast_unless_busy
from mortality_models.tracking.schema import Schema
from mortality_models.tracking.sqlite import TESTED_REVISIONS, database
from mortality_models.yaml_files import format_1_reading

_SQLITE_DAMAGE = ("file is not a database", "database disk image is malformed", "malformed database schema")
_START_ANEW = "sweep into another folder with --store"
# Makes the UI open on the table of runs.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}


class Store:
    def __init__(self, location: Location, *, create: bool = False) -> None:
        self.location = location
        # Whether trials may be written to the database without the client.
        self.takes_direct_writes = False
        if location.is_server:
            fail_fast_unless_busy()
        if location.login:
            os.environ["MLFLOW_TRACKING_USERNAME"], os.environ["MLFLOW_TRACKING_PASSWORD"] = location.login
        location.require_reachable()
        with self.errors():
            if not location.is_server:
                self._prepare_database(create)
            # For tracking/ alone.
            self.client = MlflowClient(location.uri, location.uri)

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turn whatever the store raises into one plain message."""
        try:
            yield
        except (MlflowException, SQLAlchemyError, database.Error, OSError, ImportError) as error:
            if self.location.sqlite_file and any(words in str(error) for words in _SQLITE_DAMAGE):
                raise damaged(self.location.sqlite_file, _START_ANEW) from None
            raise StoreError(f"Cannot use the store {self.location}: {plain_cause(error)}.") from None

    def stored_name(self, experiment: str) -> str:
        """Format 1 took some names for numbers, so its experiment `010` goes on as `8`."""
        misread = format_1_reading(experiment)
        if misread == experiment or self._find(experiment) or not (old := self._find(misread)):
            return experiment
        return misread if next(self.search(old.experiment_id, "tags.format_version = '1'"), None) else experiment

    def has_experiment(self, name: str) -> bool:
        return self._find(self.stored_name(name)) is not None

    def experiment_id(self, name: str, *, create: bool = False) -> str:
        with self.errors():
            experiment = self._find(self.stored_name(name)) or (self._create(name) if create else None)
            if experiment is None:
                known = [found.name for found in self.client.search_experiments() if found.experiment_id != "0"]
                hint = suggest(name, known) if known else "It is empty."
                raise InputError(f"The store {self.location} has no experiment '{name}'. {hint} A sweep creates one.")
        if experiment.lifecycle_stage != "active":
            raise InputError(
                f"The experiment '{name}' was deleted in {self.location}, and MLflow keeps its name taken. "
                f"Restore it with `mlflow experiments restore -x {experiment.experiment_id}`, or choose another name."
            )
        return experiment.experiment_id

    def search(self, experiment_id: str, condition: str, *, deleted_too: bool = False) -> Iterator[Run]:
        """Runs, newest first. A condition holds only our own tags' values, never a user's text."""
        view = ViewType.ALL if deleted_too else ViewType.ACTIVE_ONLY
        return self._pages(partial(self.client.search_runs, [experiment_id], condition, view))

    def search_everywhere(self, condition: str) -> Iterator[Run]:
        """The same in all experiments that are not deleted."""
        experiments = [found.experiment_id for found in self._pages(self.client.search_experiments)]
        return self._pages(partial(self.client.search_runs, experiments, condition)) if experiments else iter(())

    def _pages(self, search: Callable[..., Any]) -> Iterator[Any]:
        token = None
        while token != "":
            with self.errors():
                page = search(page_token=token)
            yield from page
            token = page.token or ""

    def _prepare_database(self, create: bool) -> None:
        """Given the chance, MLflow would add its tables to any database, and migrate an older one with no backup."""
        location, file = self.location, self.location.sqlite_file
        absent = InputError(f"There is no store in {location}. Run `mortality sweep` first, or give --store.")
        if file and not file.is_file():
            if not create:
                raise absent
            database.create(file)
        schema = Schema.of(location)
        if schema.is_blank:
            if file and any(file.parent.glob("artifacts/*")) and not file.stat().st_size:
                raise damaged(file, _START_ANEW)
            if not create:
                raise absent
            return
        if file and schema.is_older and database.is_ours(location):
            database.migrate(file, schema.revision)
            schema = Schema.of(location)
        if not schema.is_current:
            raise schema.refusal(location)
        if file:
            database.follow_move(file)
            self.takes_direct_writes = schema.revision in TESTED_REVISIONS

    def _find(self, name: str) -> Experiment | None:
        with self.errors():
            return self.client.get_experiment_by_name(name)

    def _create(self, name: str) -> Experiment:
        artifacts = None if self.location.is_server else (self.location.folder / "artifacts" / uuid.uuid4().hex)
        self.location.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.location.folder / ".lock"):
            if self.client.get_experiment_by_name(name) is None:
                self.client.create_experiment(name, artifacts and artifacts.as_uri(), _EXPERIMENT_TAGS)
        return self.client.get_experiment_by_name(name)
