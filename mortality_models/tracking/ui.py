"""The MLflow UI for a store, served on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import entry_points

import psutil

from mortality_models.credentials import redact
from mortality_models.errors import InputError, MortalityError
from mortality_models.tracking.ports import LOOPBACK, claimed_port
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun

_USUAL_PORTS, _START_SECONDS = range(5000, 5100), 120


def newest_sweep(store: Store, experiment: str | None) -> SweepRun | None:
    with store.errors():
        ids = (
            [store.experiment_id(experiment)]
            if experiment
            else [e.experiment_id for e in store.client.search_experiments()]
        )
        runs = store.client.search_runs(ids, "tags.kind = 'sweep'", max_results=1)
    return SweepRun(store, runs[0]) if runs else None


@contextmanager
def serving(store: Store, port: int | None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Start the server, and yield its URL and process once it answers."""
    with claimed_port([port] if port else _USUAL_PORTS) as claimed:
        if claimed is None:
            taken = f"Port {port} is" if port else f"Ports {_USUAL_PORTS[0]} to {_USUAL_PORTS[-1]} are"
            raise InputError(f"{taken} taken. Give another with --port.")
        with _server(store, claimed) as server:
            yield f"http://{LOOPBACK}:{claimed}", server


@contextmanager
def _server(store: Store, port: int) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-P", "-m", "mlflow", "server", f"--host={LOOPBACK}", f"--port={port}", "--workers=1"]
    # An install from before the app was declared lacks it.
    command += ["--app-name=mortality"] if entry_points(group="mlflow.app", name="mortality") else []
    # The URI goes in the environment, where other users cannot read a password from the process list.
    variables = {"MLFLOW_BACKEND_STORE_URI": store.location.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    artifacts = ["--default-artifact-root", (store.location.folder / "artifacts").as_uri(), "--no-serve-artifacts"]
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen([*command, *artifacts], env=os.environ | variables, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise MortalityError(
                        f"The MLflow UI did not start:\n{redact(log.read().decode(errors='replace')[-1500:])}"
                    )
                time.sleep(0.2)
            yield server
        finally:
            with suppress(psutil.Error):
                for process in (*psutil.Process(server.pid).children(recursive=True), server):
                    process.terminate()
            server.wait()


def _answers(port: int) -> bool:
    with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1) as connection:
        connection.sendall(f"GET /health HTTP/1.0\r\nHost: {LOOPBACK}:{port}\r\n\r\n".encode())
        return b"200" in connection.recv(20)
    return False
