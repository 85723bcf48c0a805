"""Starting Ray so that it contacts no address but those the user gave, and leaves nothing behind.

A stock Ray listens on the network and asks cloud metadata addresses which provider it runs on, even with usage
statistics off. Nothing else in the package imports Ray before `ray_session` has set its environment.
"""

import logging
import os
import secrets
import shutil
import socket
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock
from urllib.parse import urlsplit

import psutil

from mortality_models.errors import InputError, MortalityError

_QUIET_AND_OFFLINE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "1",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_IGNORE_UNHANDLED_ERRORS": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
    "TUNE_PRINT_ALL_TRIAL_ERRORS": "0",
    # A sweep resumes from its own records, so Tune's snapshots would be wasted work.
    "TUNE_GLOBAL_CHECKPOINT_S": "inf",
}
# Despite its name, this is what keeps every port on loopback, on Linux too.
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# The first makes the metadata queries. A sweep on one machine has no use for the others.
_UNSTARTED_PROCESSES = ("start_api_server", "start_monitor", "start_log_monitor")
# Ray puts sockets about 70 bytes below its folder, and a socket's path may have 107.
_LONGEST_FOLDER = 35
# Keeps other users of the machine out of a local Ray. One per process, as Ray remembers the first that it reads.
_TOKEN = secrets.token_hex(32)


@dataclass(frozen=True)
class Compute:
    """Where trials run and what they ask for. None means: as much as there is."""

    workers: int | None = None
    gpus_per_trial: float | None = None
    address: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers is {self.workers}. Give 1 or more.")
        if self.gpus_per_trial is not None and not 0 <= self.gpus_per_trial <= 1:
            raise InputError(f"--gpus-per-trial is {self.gpus_per_trial:g}. A trial uses one GPU at most: give 0 to 1.")
        if self.address and self.address != "auto":
            _require_reachable(self.address)


@contextmanager
def ray_session(compute: Compute) -> Iterator[Path]:
    """Ray, connected. Yields a scratch folder that is removed afterwards."""
    local_only = not compute.address or _host(compute.address) in ("127.0.0.1", "localhost", "::1")
    variables = _QUIET_AND_OFFLINE | (_LOOPBACK_ONLY if local_only else {})
    if not compute.address:
        variables |= _ONE_THREAD | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": _TOKEN}
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, variables))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        import ray

        if ray.is_initialized():
            raise MortalityError("Ray is already running in this process. Call ray.shutdown() before a sweep.")
        short = len(tempfile.gettempdir()) + len("/mm-12345678") <= _LONGEST_FOLDER
        scratch = Path(tempfile.mkdtemp(prefix="mm-", dir=None if short else "/tmp"))
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        stack.callback(_shut_down, scratch)
        # A dead worker is reported with its trial, in plain words.
        stack.enter_context(mock.patch("ray._private.worker.print_to_stdstream"))
        # Ray's own handler would end the process before the sweep has saved its results.
        with mock.patch("ray._private.utils.set_sigterm_handler"):
            _join(compute.address) if compute.address else _start_local(compute, scratch)
        logging.getLogger("ray").setLevel(logging.CRITICAL)
        logging.getLogger("ray.tune").setLevel(logging.CRITICAL)
        yield scratch


def _start_local(compute: Compute, scratch: Path) -> None:
    import ray
    from ray._private.node import Node

    with ExitStack() as stack:
        for method in _UNSTARTED_PROCESSES:
            stack.enter_context(mock.patch.object(Node, method))
        # Covers a program that imported Ray before the environment was set.
        stack.enter_context(mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
        # On a TPU machine Ray would ask the metadata service for the chips' type.
        stack.enter_context(mock.patch("ray._private.accelerators.tpu._get_tpu_metadata", return_value=None))
        ray.init(
            address="local",
            num_cpus=compute.workers,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.CRITICAL,
            object_store_memory=min(psutil.virtual_memory().available // 4, 2 * 2**30),
            _temp_dir=str(scratch),
        )


def _join(address: str) -> None:
    import ray

    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.CRITICAL)
    except Exception as error:
        raise InputError(
            f"Cannot join the Ray cluster at {address}: {str(error).splitlines()[0]} Run the sweep on one of the "
            "cluster's machines, with the cluster's RAY_AUTH_MODE and token."
        ) from None


def _shut_down(scratch: Path) -> None:
    import ray
    from ray._private.node import Node

    started = [child for child in psutil.Process().children() if _mentions(child, str(scratch))]

    def kill_all(*_: object, **__: object) -> None:
        # Safe, as workers hold nothing that the driver lacks. Ray's own way waits for busy ones, or leaves them.
        family = [member for child in started for member in (child, *_descendants(child))]
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(started, timeout=5)

    with mock.patch.object(Node, "kill_all_processes", kill_all):
        ray.shutdown()
    kill_all()


def _descendants(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return process.children(recursive=True)
    return []


def _mentions(process: psutil.Process, text: str) -> bool:
    with suppress(psutil.Error):
        return any(text in argument for argument in process.cmdline())
    return False


def _host(address: str) -> str | None:
    return urlsplit(f"//{address}").hostname


def _require_reachable(address: str) -> None:
    """Ray itself would retry for minutes."""
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdigit():
        raise InputError(
            f"--address {address}: give the head node's HOST:PORT, or auto, from a machine of the cluster."
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"--address {address}: no Ray cluster answers ({error}). Check `ray status` there.") from None
