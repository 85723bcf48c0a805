"""An experiment's forecasting models in the MLflow Model Registry."""

import hashlib
import re
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException

from mortality_models.errors import InputError, StoreError
from mortality_models.evaluation.moves import Moves
from mortality_models.folders import write_files
from mortality_models.models.fit import Fit
from mortality_models.models.names import name_of
from mortality_models.models.stored_code import digest_of
from mortality_models.models.user_code import imported_files
from mortality_models.tracking.artifacts import Artifacts
from mortality_models.tracking.damage import DamagedStoreError, UnloadableVersionError
from mortality_models.tracking.model.assessment import ASSESSMENT_FILE, Assessment, basis_of
from mortality_models.tracking.model.folder import read_model, write_model
from mortality_models.tracking.model.origin import ORIGIN_FILE, Origin, shock_tag
from mortality_models.tracking.model.stored_fit import StoredFit
from mortality_models.tracking.records import FORMAT_VERSION, settings_key
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import PROVENANCE_TAGS, SweepRun

ALIAS, HELD_ALIAS = "champion", "challenger"
# MLflow changes the state of the whole process while it saves a model.
_WRITING_A_MODEL = threading.Lock()
MOVES_FILE = "moves.json"
_NOT_FOUND = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")
_CURE = "run `mortality sweep` for a new champion"


@dataclass(frozen=True)
class Version:
    number: int
    # The sweep that made it.
    run_id: str
    tags: dict[str, str]
    # In seconds since 1970.
    created: float = 0.0

    @property
    def has_served(self) -> bool:
        """Whether it was ever the champion. The loser of a contest was not, nor was the leftover of a killed sweep."""
        return "served" in self.tags

    @property
    def was_held(self) -> bool:
        return "held" in self.tags

    @property
    def was_declined(self) -> bool:
        return "declined" in self.tags

    @property
    def format(self) -> int:
        return int(self.tags.get("format_version", 0))


class Registry:
    def __init__(self, store: Store, experiment: str) -> None:
        self.store, self._client = store, store.client
        experiment = store.stored_name(experiment)
        # MLflow refuses these characters in a model's name, or misreads them in a models:/ URI.
        name = re.sub(r"[/:@?#%\\]|^\.+", "_", experiment)
        # The digest keeps `a/b` and `a_b` apart.
        self.name = name if name == experiment else f"{name}-{hashlib.sha256(experiment.encode()).hexdigest()[:6]}"

    def champion(self) -> Version | None:
        return self._with_alias(ALIAS)

    def challenger(self) -> Version | None:
        """The version that is held for review. One that was since given the alias in MLflow itself no longer waits."""
        held = self._with_alias(HELD_ALIAS)
        if held is None or not held.was_held:
            return None
        champion = self.champion()
        return None if champion and champion.number >= held.number else held

    def version(self, number: int | None = None) -> Version:
        """That version, or else the champion."""
        if number is None and (champion := self.champion()):
            return champion
        versions = self.versions()
        if found := next((version for version in versions if version.number == number), None):
            return found
        if number is None or not versions:
            raise InputError(f"'{self.name}' has no champion in {self.store.location}. Run `mortality sweep` first.")
        known = ", ".join(str(version.number) for version in versions)
        raise InputError(f"'{self.name}' has no version {number}. Choose from: {known}.")

    def versions(self) -> list[Version]:
        """Oldest first."""
        # MLflow's filters cannot escape the quotes that a name may hold. They become wildcards, checked below.
        pattern = re.sub(r"[^A-Za-z0-9 -]", "_", self.name)
        with self.store.errors():
            found = self._client.search_model_versions(f"name LIKE '{pattern}'")
        return sorted((_version(one) for one in found if one.name == self.name), key=lambda version: version.number)

    def predecessor(self, version: Version) -> Version | None:
        """The champion that it replaced or, where that is unknown or deleted, the last one before it."""
        earlier = [one for one in self.versions() if one.number < version.number and one.has_served]
        replaced = [one for one in earlier if str(one.number) == version.tags.get("replaced")]
        return next(reversed(replaced or earlier), None)

    def rolled_back(self, champion: Version) -> list[Version]:
        """The newer versions that were declined, or lost the alias by a rollback or in MLflow itself."""
        return [one for one in self.versions() if one.number > champion.number and (one.has_served or one.was_declined)]

    def register(
        self,
        fit: Fit | StoredFit,
        sweep: SweepRun,
        family: str,
        moves: Moves | None = None,
        new_basis: tuple[Version, Assessment] | None = None,
    ) -> Version:
        """Add a version, unless this sweep added the same one before it was interrupted. The aliases stay put.

        `new_basis` has the version whose fit it is, if only the basis differs.
        """
        stored = fit if isinstance(fit, StoredFit) else StoredFit.new(fit, imported_files())
        model, data = stored.fit.model, stored.fit.data
        identity = {"settings_key": settings_key(name_of(model), model.params)}
        identity |= {"code": digest_of(stored.used_files)} if stored.used_files else {}
        identity |= {"basis": stored.fit.basis.choice.identity}
        identity |= {"fit_of": str(new_basis[0].number)} if new_basis else {}
        for version in self.versions():
            is_same = identity.items() <= (version.tags | {"basis": basis_of(version.tags)}).items()
            if version.run_id == sweep.id and is_same and not (new_basis and version.has_served):
                return version
        tags = {name: sweep.tags[name] for name in (*PROVENANCE_TAGS, "objective") if name in sweep.tags} | identity
        tags |= {"family": family, "model": name_of(model), "last_year": str(data.last_year)}
        # A resumed sweep of format 1 had no say in the rule.
        tags |= {"shocks": shock_tag(data.shock_rule)} if tags["format_version"] != "1" else {}
        tags |= {"format_version": str(FORMAT_VERSION), "package": stored.package}
        records = {ORIGIN_FILE: sweep.origin().to_json()} | ({MOVES_FILE: moves.to_json()} if moves else {})
        records |= {ASSESSMENT_FILE: new_basis[1].to_json()} if new_basis else {}
        with _WRITING_A_MODEL, self.store.errors(), tempfile.TemporaryDirectory() as scratch:
            write_model(stored, folder := Path(scratch, "model"), tags)
            write_files(folder, records)
            source, model_id = self._upload(folder, sweep, settings_key(model=family, params=identity))
            self._create_if_missing()
            return _version(self._client.create_model_version(self.name, source, sweep.id, tags, model_id=model_id))

    def set_champion(self, version: Version) -> None:
        """Move the alias, and record on a new champion which one it replaced. A held version stops waiting."""
        standing = self.champion()
        if standing:
            self._tag(standing, "served", "true")
        if standing and standing.number < version.number and not version.has_served:
            self._tag(version, "replaced", str(standing.number))
        self._upsert(self._client.set_registered_model_alias, ALIAS, str(version.number))
        self._tag(version, "served", "true")
        if (held := self._with_alias(HELD_ALIAS)) and held.was_held and held.number <= version.number:
            self._upsert(self._client.delete_registered_model_alias, HELD_ALIAS)

    def hold(self, version: Version, reason: str) -> None:
        self._upsert(self._client.set_registered_model_alias, HELD_ALIAS, str(version.number))
        self._tag(version, "held", reason[:1000])

    def decline(self, held: Version) -> None:
        self._tag(held, "declined", "true")
        self._upsert(self._client.delete_registered_model_alias, HELD_ALIAS)

    def load(self, version: Version) -> Fit:
        return self.open(version).fit

    def open(self, version: Version) -> StoredFit:
        """Raises a CurableError if its files are lost or do not load here."""
        called = f"Version {version.number} of '{self.name}'"
        if "settings_key" not in version.tags:
            cure = f"Serve another with `mortality rollback --version`, or {_CURE}."
            raise UnloadableVersionError(f"{called} was not registered by a sweep.", cure)
        if version.format > FORMAT_VERSION:
            raise StoreError(f"{called} was stored in a format that is too new. Upgrade mortality-models.")
        files = self._files(version)
        try:
            return read_model(files, version.tags.get("package", ""))
        except InputError as error:
            raise UnloadableVersionError(f"{called} does not load. {error}", f"Mend that, or {_CURE}.") from None
        except DamagedStoreError:
            if version.run_id not in files.place("") or SweepRun.find(self.store, version.run_id):
                raise
        raise DamagedStoreError(
            f"{called} kept its files in its sweep's run, {version.run_id}, and that run was deleted.",
            f"Restore the store from a backup, or {_CURE}.",
        )

    def origin(self, version: Version) -> Origin:
        """What it was swept on, as far as the store still knows."""
        if version.format > 1:
            return self._files(version).parsed(ORIGIN_FILE, Origin.from_json)
        sweep = SweepRun.find(self.store, version.run_id) if version.format else None
        return sweep.origin() if sweep else Origin()

    def moves(self, version: Version) -> Moves | None:
        """How it differs from the champion of its day. None for a first version, a loser, or one of format 1."""
        if version.format > 1 and (files := self._files(version)).has(MOVES_FILE):
            return files.parsed(MOVES_FILE, Moves.from_json)
        return None

    def assessment(self, version: Version) -> Assessment | None:
        """Of a version that only changed the basis. That of any other is in its sweep's leaderboard."""
        return self._files(version).parsed(ASSESSMENT_FILE, Assessment.from_json) if "fit_of" in version.tags else None

    def _files(self, version: Version) -> Artifacts:
        with self.store.errors():
            uri = self._client.get_model_version_download_uri(self.name, str(version.number))
        return Artifacts(self.store, uri, _CURE)

    def _upload(self, folder: Path, sweep: SweepRun, key: str) -> tuple[str, str | None]:
        """As a logged model, whose files outlive the sweep's run. Returns their place and its id."""
        try:
            logged = self._client.create_logged_model(sweep.experiment_id, "forecaster", sweep.id)
        except MlflowException as error:
            if error.error_code != "ENDPOINT_NOT_FOUND":
                raise
            # A server of MLflow 2 has no logged models.
            place = f"{self._client.get_run(sweep.id).info.artifact_uri}/models/{key}"
            Artifacts(self.store, place, _CURE).upload(folder)
            return place, None
        Artifacts(self.store, logged.artifact_location, _CURE).upload(folder)
        self._client.finalize_logged_model(logged.model_id, "READY")
        return logged.artifact_location, logged.model_id

    def _with_alias(self, alias: str) -> Version | None:
        with self.store.errors():
            try:
                return _version(self._client.get_model_version_by_alias(self.name, alias))
            except MlflowException as error:
                if error.error_code not in _NOT_FOUND:
                    raise
        return None

    def _tag(self, version: Version, key: str, value: str) -> None:
        self._upsert(self._client.set_model_version_tag, str(version.number), key, value)

    def _upsert(self, write: Callable[..., None], *arguments: str) -> None:
        """MLflow looks for the row and then inserts it, which fails if another sweep has done so in between."""
        with self.store.errors():
            try:
                write(self.name, *arguments)
            except MlflowException:
                write(self.name, *arguments)

    def _create_if_missing(self) -> None:
        try:
            self._client.create_registered_model(self.name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise


def _version(found: ModelVersion) -> Version:
    return Version(int(found.version), found.run_id, dict(found.tags), found.creation_timestamp / 1000)
