"""Starting or resuming a sweep's run, and tidying up after sweeps that were killed."""

import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mortality_models.errors import InputError, StoreError
from mortality_models.search.setup import Setup
from mortality_models.search.spool import Spool
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import EXPERIMENT_FILE, SweepRun


@contextmanager
def open_sweep(
    store: Store, setup: Setup, tags: Mapping[str, str], resume: SweepRun | None
) -> Iterator[tuple[SweepRun, Spool]]:
    """The sweep's run and spool. A lock, which dies with the process, shows that the sweep is alive."""
    key = resume.tags["sweep"] if resume else uuid.uuid4().hex[:12]
    spool = Spool(_folder(store, key))
    with store.errors():
        spool.folder.mkdir(parents=True, exist_ok=True)
    lock = _lock(spool)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"The sweep of '{setup.experiment.name}' is still running. Let it end, or stop it.") from None
    try:
        if resume:
            sweep = resume
            _recover(sweep, spool)
            sweep.note(setup.tags())
            sweep.set_status("RUNNING")
        else:
            params = setup.experiment.backtest.model_dump() | {"objective": setup.experiment.objective}
            sweep = SweepRun.create(store, setup.experiment.name, {"sweep": key, **setup.tags(), **tags}, params)
        try:
            sweep.write({EXPERIMENT_FILE: setup.experiment.to_yaml().encode()})
            yield sweep, spool
        finally:
            if sweep.status == "RUNNING":
                with suppress(StoreError):
                    sweep.settle("FAILED")
        if sweep.status == "FINISHED":
            shutil.rmtree(spool.folder, ignore_errors=True)
    finally:
        lock.release()


def settle_killed_sweeps(store: Store, experiment: str) -> None:
    """Log what killed sweeps had finished, and end their runs. Sweeps that ran on other machines are left alone."""
    for sweep in SweepRun.all(store, store.experiment_id(experiment, create=True)):
        spool = Spool(_folder(store, sweep.tags["sweep"]))
        if spool.folder.is_dir() and (sweep.status == "RUNNING" or spool):
            with suppress(Timeout), _lock(spool):
                _recover(sweep, spool)


def sweep_to_resume(store: Store, setup: Setup) -> SweepRun:
    name = setup.experiment.name
    sweep = next(SweepRun.all(store, store.experiment_id(name)), None)
    if sweep is None:
        raise InputError(f"'{name}' has no sweep to resume in {store.location}. Leave out --resume.")
    setup.require_same_as(sweep.tags)
    return sweep


def _recover(sweep: SweepRun, spool: Spool) -> None:
    for result in spool:
        sweep.log_trial(result.trial, result.artifacts, maybe_begun=True)
        spool.remove(result.trial)
    sweep.settle("KILLED")


def _folder(store: Store, key: str) -> Path:
    return store.location.folder / "unlogged" / key


def _lock(spool: Spool) -> FileLock:
    return FileLock(spool.folder / ".lock", timeout=0)
