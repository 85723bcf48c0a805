"""Each family's study in Optuna's own storage, for its dashboard and its analysis tools."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import optuna
from filelock import FileLock
from optuna.exceptions import OptunaError
from sqlalchemy.exc import SQLAlchemyError

from mortality_models.credentials import redact
from mortality_models.errors import InputError, StoreError
from mortality_models.search.sampling import as_optuna_trial
from mortality_models.search.space import SearchSpace
from mortality_models.tracking.connection import database_url, plain_cause, require_database
from mortality_models.tracking.location import Location, sqlite_uri
from mortality_models.tracking.records import Trial


class StudyStorage:
    def __init__(self, url: str | None, store: Location, spaces: Mapping[str, SearchSpace], objective: str) -> None:
        folder = store.folder
        self._url = database_url(url) if url else sqlite_uri(folder / "optuna.db")
        if self._url == store.uri:
            raise InputError("--optuna-storage is the store's database, whose tables would clash. Give it its own.")
        self.spaces, self._objective = spaces, objective
        self._studies: dict[str, optuna.Study] = {}
        self._stored: set[str] = set()
        with self._errors():
            folder.mkdir(parents=True, exist_ok=True)
            require_database(self._url)
            # Two sweeps must not both create the tables.
            with FileLock(folder / ".lock"):
                patient = {"connect_args": {"timeout": 30}} if self._url.startswith("sqlite") else {}
                self._storage = optuna.storages.RDBStorage(self._url, engine_kwargs=patient)

    def open(self, experiment: str, sweep_id: str) -> None:
        with self._errors():
            for family in self.spaces:
                name = f"{experiment}/{sweep_id}/{family}"
                study = optuna.create_study(storage=self._storage, study_name=name, load_if_exists=True)
                self._studies[family] = study
                self._stored.update(trial.user_attrs["run_id"] for trial in study.get_trials(deepcopy=False))

    def add(self, trials: Sequence[Trial]) -> None:
        """Store the searched trials among these, unless they are there already."""
        for trial in trials:
            searched = trial.family in self._studies and not (trial.baseline or trial.seeds)
            # Defaults that lie outside the space have no point in it.
            searched = searched and bool(trial.point or not self.spaces[trial.family].search)
            if searched and trial.state != "interrupted" and trial.run_id not in self._stored:
                frozen = as_optuna_trial(trial, self.spaces[trial.family], self._objective)
                with self._errors():
                    self._studies[trial.family].add_trial(frozen)
                self._stored.add(trial.run_id)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (OptunaError, SQLAlchemyError, OSError, ImportError, ValueError) as error:
            cause = plain_cause(error.__cause__ or error)
            is_damaged = "not a database" in cause or "malformed" in cause
            cure = " Delete that file: it only mirrors the trials in the store." if is_damaged else ""
            raise StoreError(f"Cannot use the Optuna storage {redact(self._url)}: {cause}.{cure}") from None
