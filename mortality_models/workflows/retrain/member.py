"""An experiment of `sweep --each-population` has no file of its own, so a retrain reads the one that it stored."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mortality_models.errors import InputError
from mortality_models.models.user_code import look_in
from mortality_models.search.shipped import YAML_SUFFIXES, shipped
from mortality_models.tracking.location import Location
from mortality_models.tracking.population_set import SET_TAG
from mortality_models.workflows.stores import open_store


@contextmanager
def file_of(experiment: str, location: Location) -> Iterator[str]:
    """Any other experiment is left as it was named."""
    is_named = Path(experiment).is_file() or experiment in shipped("experiments") or experiment.endswith(YAML_SUFFIXES)
    if is_named or not (text := _stored_by_a_set(experiment, location)):
        yield experiment
        return
    look_in(Path.cwd())
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "experiment.yaml")).write_bytes(text)
        yield str(file)


def _stored_by_a_set(name: str, location: Location) -> bytes | None:
    with suppress(InputError):
        store = open_store(location)
        from mortality_models.tracking.sweep_run import EXPERIMENT_FILE, SweepRun

        sweeps = (sweep for sweep in SweepRun.all(store, store.experiment_id(name)) if SET_TAG in sweep.tags)
        return next((sweep.read(EXPERIMENT_FILE) for sweep in sweeps), None)
    return None
