"""Running either stack and watching its MLflow database, so that both are timed in the same way."""

import sqlite3
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_POLL_SECONDS = 0.5


class Sample(NamedTuple):
    # Since the command was started.
    seconds: float
    trials: int
    driver_bytes: int


def query(store: Path, sql: str) -> list[tuple]:
    with closing(sqlite3.connect(f"file:{store}/mlflow.db?mode=ro", uri=True, timeout=20)) as database:
        return database.execute(sql).fetchall()


def watch(command: Sequence[object], store: Path, until: Callable[[Sample], bool] = lambda _: False) -> list[Sample]:
    """Sample the store until the command ends, or `until` holds. Then the command and its children are killed."""
    store.mkdir(parents=True)
    samples, started, log = [Sample(0, 0, 0)], time.perf_counter(), store / "output.txt"
    with log.open("w") as output:
        process = psutil.Popen([str(word) for word in command], stdout=output, stderr=subprocess.STDOUT, cwd=store)
    try:
        while process.poll() is None and not until(samples[-1]):
            time.sleep(_POLL_SECONDS)
            trials = samples[-1].trials
            # The tables do not exist at first.
            with suppress(sqlite3.OperationalError):
                ((trials,),) = query(
                    store, "SELECT count(*) FROM latest_metrics WHERE key = 'val_mse_log' AND NOT is_nan"
                )
            samples.append(Sample(time.perf_counter() - started, trials, process.memory_info().rss))
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{log.read_text()[-3000:]}")
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()
    return samples


def seconds_per_trial(samples: Sequence[Sample], first: int, last: int) -> float:
    start, end = (next(sample for sample in samples if sample.trials >= count) for count in (first, last))
    return (end.seconds - start.seconds) / (end.trials - start.trials)
