"""Starting Ray so that it contacts no address but those the user gave.

A stock Ray listens on the network and asks cloud metadata addresses which provider it runs on, even with usage
statistics off. Nothing else in the package imports Ray before a `RaySession` has set its environment.
"""

import logging
import os
import secrets
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from mortality_models.errors import MortalityError
from mortality_models.models.catalog import model_class
from mortality_models.models.names import MODELS
from mortality_models.search.runtime import cluster, patches
from mortality_models.search.runtime.capacity import Compute
from mortality_models.search.runtime.machine import Machine
from mortality_models.search.runtime.processes import dying_with_us, scratch_folder, shut_down

_QUIET_AND_OFFLINE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "1",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_IGNORE_UNHANDLED_ERRORS": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
    # After a stop, a late Tune loop must not start an unguarded Ray of its own.
    "TUNE_DISABLE_AUTO_INIT": "1",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
    "TUNE_PRINT_ALL_TRIAL_ERRORS": "0",
    # A sweep resumes from its own records, so Tune's snapshots would be wasted work.
    "TUNE_GLOBAL_CHECKPOINT_S": "inf",
    # The dispatcher decides how many trials there are at a time.
    "TUNE_MAX_PENDING_TRIALS_PG": "1000000",
}
_LOCAL = {
    # Despite its name, this is what keeps every port on loopback, on Linux too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # Ray would lower its workers' priority by 15, and beside other programs they would nearly stop.
    "RAY_worker_niceness": "0",
    # Ray would end a worker that has done its imports and waits for its first job.
    "RAY_kill_idle_workers_interval_ms": "0",
    # Each worker would leave for a process group of its own.
    "RAY_process_group_cleanup_enabled": "0",
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}
# Ray's own limits are 10 to 60 seconds, which a busy machine misses. What the user has set stands.
_PATIENT = {
    "RAY_gcs_server_port_wait_time_s": "90",
    "RAY_raylet_start_wait_time_s": "90",
    "RAY_raylet_client_num_connect_attempts": "90",
    "RAY_agent_register_timeout_ms": "300000",
    "RAY_worker_register_timeout_seconds": "300",
    "RAY_health_check_timeout_ms": "60000",
}
_ATTEMPTS = 3


class RaySession(ExitStack):
    """A sweep's Ray, from the first `start` until the context is left. One that was running before stays so."""

    def __init__(self, compute: Compute, models: Iterable[str] = ()) -> None:
        """A local Ray's workers import these models while they wait for their first job."""
        super().__init__()
        self.compute, self._models = compute, set(models)
        # Whether the program had started Ray itself, and whether this session starts one.
        self.is_borrowed = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        self.is_local = not (self.is_borrowed or compute.address)
        self._scratch: Path | None = None

    @property
    def scratch(self) -> Path:
        """A folder that is removed afterwards."""
        assert self._scratch, "the session has not started"
        return self._scratch

    def start(self, say: Callable[[str], None] = lambda _: None) -> None:
        if self._scratch:
            return
        say("Starting Ray" if self.is_local else "Joining Ray")
        afterwards = self.enter_context(ExitStack())
        self.enter_context(_environment(_QUIET_AND_OFFLINE | (self._local_variables() if self.is_local else {})))
        # The driver's matrices are small, and idle BLAS threads spin on the cores that the workers need.
        self.enter_context(threadpool_limits(1))
        self.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        self._scratch = self.enter_context(scratch_folder())
        # In a notebook, importing Ray asks for widgets that a sweep does not use.
        self._silence("ray.widgets")
        for patch in (patches.no_printing, patches.no_sigterm_handler, patches.no_command_line_in_logs):
            self.enter_context(patch())
        self._silence("ray", "ray.tune")
        if not self.is_borrowed:
            patches.read_environment_again()
            afterwards.callback(patches.read_environment_again)
        if self.is_local:
            self._start_local(say)
        elif self.is_borrowed:
            cluster.require_connected_to(self.compute.address)
        else:
            self.callback(shut_down, self.scratch)
            self.enter_context(cluster.joined(str(self.compute.address)))

    def require_alive(self) -> None:
        if self.is_local and (dead := patches.dead_processes()):
            raise MortalityError(f"Ray's process {dead[0]} has died. The machine may have run out of memory.")

    def _silence(self, *loggers: str) -> None:
        for logger in map(logging.getLogger, loggers):
            self.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)

    def _local_variables(self) -> dict[str, str]:
        patient = {name: os.environ.get(name, value) for name, value in _PATIENT.items()}
        # Keeps other users of the machine out.
        token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        return _LOCAL | patient | token | {"RAY_preload_python_modules": ",".join(_modules_of(self._models))}

    def _start_local(self, say: Callable[[str], None]) -> None:
        for patch in (dying_with_us(), patches.no_metadata_queries(), patches.no_wait_for_agents()):
            self.enter_context(patch)
        self.enter_context(patches.on_the_network(False))
        self.callback(shut_down, self.scratch)
        machine = Machine.here()
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return patches.init_in(
                    self.scratch,
                    address="local",
                    num_cpus=self.compute.workers or machine.workers,
                    object_store_memory=machine.object_store,
                    include_dashboard=False,
                    log_to_driver=False,
                    logging_level=logging.CRITICAL,
                )
            except Exception as error:
                cause = cluster.first_sentence(error)
            shut_down(self.scratch)
            if attempt < _ATTEMPTS:
                say(f"Ray did not start. Trying again ({attempt + 1} of {_ATTEMPTS})")
        raise MortalityError(f"Ray did not start in {_ATTEMPTS} tries: {cause}. If the machine is busy, try later.")


def _modules_of(models: set[str]) -> list[str]:
    """A user's own models are not among them, as their files reach a worker with its first job."""
    from mortality_models.models.families.networks.training_settings import TrainingSettings

    classes = [model_class(name) for name in MODELS if name in models]
    modules = [f"{__package__}.garbage_collection", f"{__package__}.worker", *(found.__module__ for found in classes)]
    if any(issubclass(found, TrainingSettings) for found in classes):
        modules.append("mortality_models.models.families.networks.engine.training")
    return modules


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Only these are put back afterwards: what MLflow's guards have set meanwhile must stay."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
