"""Starting or resuming a sweep's run, and tidying up after sweeps that were killed."""

import hashlib
import platform
import shutil
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from mortality_models.errors import InputError, StoreError
from mortality_models.search.journal.spool import Spool
from mortality_models.search.prepared import PreparedSweep
from mortality_models.tracking.datasets import dataset_of
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import EXPERIMENT_FILE, SweepRun

_SECONDS_TO_SETTLE = 5
# A sweep on a remote store renews this tag, since other machines cannot see its lock.
_HEARTBEAT, _HEARTBEAT_SECONDS, _BEATS_UNTIL_DEAD = "heartbeat", 30, 4


@contextmanager
def open_sweep(
    store: Store, prepared: PreparedSweep, tags: Mapping[str, str], resume: SweepRun | None
) -> Iterator[tuple[SweepRun, Spool]]:
    """The sweep's run and spool. A lock, which dies with the process, shows that the sweep is alive."""
    key = resume.tags["sweep"] if resume else uuid.uuid4().hex[:12]
    spool = Spool(_folder(store, key))
    with store.errors():
        spool.folder.mkdir(parents=True, exist_ok=True)
    lock = _take_lock(spool, prepared)
    try:
        if resume:
            sweep = resume
            _recover(sweep, spool)
            sweep.note(prepared.tags())
            sweep.set_status("RUNNING")
        else:
            params = prepared.experiment.backtest.model_dump() | {"objective": prepared.experiment.objective}
            sweep = SweepRun.create(store, prepared.experiment.name, {"sweep": key, **prepared.tags(), **tags}, params)
        try:
            sweep.write({EXPERIMENT_FILE: prepared.experiment.to_yaml().encode()})
            sweep.set_dataset(dataset_of(prepared.data, prepared.experiment.data.source))
            spool.reserve_space()
            with _heartbeat(sweep):
                yield sweep, spool
        except BaseException as error:
            if sweep.status == "RUNNING":
                give_up(sweep, error, trials_too=False)
            raise
        finally:
            spool.release_space()
        if sweep.status == "FINISHED":
            shutil.rmtree(spool.folder, ignore_errors=True)
    finally:
        lock.release()
    # Windows keeps the folder for as long as its lock is held.
    if sweep.status == "FINISHED":
        with suppress(OSError):
            spool.folder.rmdir()


def give_up(sweep: SweepRun, cause: BaseException, *, trials_too: bool) -> None:
    """End the sweep's run if the store will have it within seconds. If not, the next start does it."""
    status = "KILLED" if isinstance(cause, KeyboardInterrupt) else "FAILED"

    def end() -> None:
        with suppress(StoreError):
            (sweep.settle if trials_too else sweep.set_status)(status)

    thread = threading.Thread(target=end, daemon=True)
    thread.start()
    sweep.status = status
    thread.join(_SECONDS_TO_SETTLE)


def settle_killed_sweeps(store: Store, experiment: str) -> None:
    """Log what killed sweeps had finished, and end their runs. Sweeps that ran on other machines are left alone."""
    for sweep in SweepRun.all(store, store.experiment_id(experiment, create=True)):
        spool = Spool(_folder(store, sweep.tags["sweep"]))
        if spool.folder.is_dir() and sweep.status != "FINISHED":
            with suppress(Timeout), FileLock(spool.folder / ".lock", timeout=0):
                # Read again, as it may have ended by itself since the list was made.
                current = SweepRun.by_id(store, sweep.id)
                if not alive_elsewhere(current) and (current.status == "RUNNING" or spool):
                    _recover(current, spool)


def newest_sweep(store: Store, experiment: str) -> SweepRun:
    sweep = next(SweepRun.all(store, store.experiment_id(experiment)), None)
    if sweep is None:
        raise InputError(f"'{experiment}' has no sweep to resume in {store.location}. Leave out --resume.")
    return sweep


def require_resumable(sweep: SweepRun, prepared: PreparedSweep) -> None:
    name, store = prepared.experiment.name, sweep.store
    prepared.require_same_as(sweep.tags)
    if alive_elsewhere(sweep):
        raise InputError(
            f"The sweep of '{name}' is still running on another machine, or was until just now. Let it end, or try "
            f"again {_HEARTBEAT_SECONDS * _BEATS_UNTIL_DEAD // 60} minutes after it was killed."
        )
    if (spool := Spool(_folder(store, sweep.tags["sweep"]))).folder.is_dir():
        _take_lock(spool, prepared).release()


def _recover(sweep: SweepRun, spool: Spool) -> None:
    for result in spool:
        sweep.log_trial(result.trial, result.artifacts, maybe_begun=True)
        spool.remove(result.trial)
    spool.release_space()
    sweep.settle("FAILED" if sweep.status == "FAILED" else "KILLED")


def _folder(store: Store, key: str) -> Path:
    return store.location.folder / "unlogged" / key


def _take_lock(spool: Spool, prepared: PreparedSweep) -> BaseFileLock:
    # Another sweep that is starting holds it for a moment.
    lock = FileLock(spool.folder / ".lock", timeout=1)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"The sweep of '{prepared.experiment.name}' is still running. Let it end, or stop it."
        ) from None
    return lock


@contextmanager
def _heartbeat(sweep: SweepRun) -> Iterator[None]:
    ended, beat = threading.Event(), None if sweep.store.location.sqlite_file else _machine(sweep.store)

    def keep_beating() -> None:
        while True:
            with suppress(StoreError):
                sweep.note({_HEARTBEAT: f"{time.time():.0f} {beat}"}, run_id=sweep.id)
            if ended.wait(_HEARTBEAT_SECONDS):
                return

    if beat:
        threading.Thread(target=keep_beating, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def alive_elsewhere(sweep: SweepRun) -> bool:
    if sweep.status != "RUNNING" or _HEARTBEAT not in sweep.tags:
        return False
    when, machine = sweep.tags[_HEARTBEAT].split()
    return machine != _machine(sweep.store) and time.time() - int(when) < _HEARTBEAT_SECONDS * _BEATS_UNTIL_DEAD


def _machine(store: Store) -> str:
    """Sweeps that agree on this can see each other's locks."""
    return hashlib.sha256(f"{platform.node()} {store.location.folder}".encode()).hexdigest()[:12]
