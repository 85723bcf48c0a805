"""Loading the champion, or any other registered version."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mortality_models.errors import InputError, StoreError
from mortality_models.models.fit import Fit
from mortality_models.search.experiment import experiment_name
from mortality_models.workflows.stores import open_store

if TYPE_CHECKING:
    from mortality_models.tracking.model.stored_fit import StoredFit
    from mortality_models.tracking.registry import Registry, Version


@dataclass(frozen=True)
class LoadedVersion:
    # The experiment's name.
    experiment: str
    version: "Version"
    stored: "StoredFit"
    registry: "Registry"

    @property
    def fit(self) -> Fit:
        return self.stored.fit

    @property
    def sources(self) -> list[str]:
        """The data and reference files, folders and samples that it was swept on, as far as the store knows."""
        try:
            return self.registry.origin(self.version).sources
        except (StoreError, InputError):
            return []


def load_version(experiment: str | Path, version: int | None = None, store: str | Path | None = None) -> LoadedVersion:
    """That version of an experiment, given by its name or its file. Without a version: the champion."""
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.tracking.registry import Registry

    registry = Registry(opened, name)
    found = registry.version(version)
    return LoadedVersion(name, found, registry.open(found), registry)


def open_registry(experiment: str | Path, store: str | Path | None) -> "Registry":
    """The versions of an experiment that the store knows."""
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.tracking.registry import Registry

    opened.experiment_id(name)
    return Registry(opened, name)
