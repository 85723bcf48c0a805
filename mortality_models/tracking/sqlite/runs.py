"""Writing a finished run to a SQLite store in one transaction.

MLflow's client takes several for it, which is most of what a quick trial costs. A test holds the two equal.
"""

import sqlite3
import uuid
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mlflow.entities import Dataset, Metric, Param

from mortality_models.folders import write_files

_LOCK_SECONDS = 20
_LINK_DATASET = """
INSERT INTO inputs (input_uuid, source_type, source_id, destination_type, destination_id)
SELECT ?, 'DATASET', dataset_uuid, 'RUN', ? FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?
"""


@dataclass(frozen=True)
class FinishedRun:
    name: str
    status: str
    start_time: int
    end_time: int
    tags: Mapping[str, str]
    params: Sequence[Param]
    # Finite, and each key's in the order of their steps.
    metrics: Sequence[Metric]
    files: Mapping[str, bytes]
    # One that another run of the experiment already has.
    dataset: Dataset | None


def insert_run(database_file: Path, experiment_id: str, artifact_root: Path, run: FinishedRun) -> str:
    """Returns the run's id. Its files are written first, so a run that can be seen is whole."""
    run_id = uuid.uuid4().hex
    folder = artifact_root / run_id / "artifacts"
    write_files(folder, run.files)
    info = {
        "name": run.name,
        "status": run.status,
        "start_time": run.start_time,
        "end_time": run.end_time,
        "experiment_id": int(experiment_id),
        "artifact_uri": folder.as_uri(),
        "lifecycle_stage": "active",
        "user_id": "unknown",
        "source_type": "UNKNOWN",
        **dict.fromkeys(("source_name", "source_version", "entry_point_name"), ""),
    }
    metrics = [
        {"key": m.key, "value": m.value, "timestamp": m.timestamp, "step": m.step, "is_nan": False} for m in run.metrics
    ]
    tables: dict[str, list[dict[str, Any]]] = {
        "runs": [info],
        "tags": [{"key": key, "value": value} for key, value in {**run.tags, "mlflow.runName": run.name}.items()],
        "params": [{"key": param.key, "value": param.value} for param in run.params],
        "metrics": metrics,
        "latest_metrics": list({metric["key"]: metric for metric in metrics}.values()),
    }
    # mode=rw: a store that has vanished is an error, not a reason to make an empty one.
    connection = sqlite3.connect(f"{database_file.as_uri()}?mode=rw", timeout=_LOCK_SECONDS, uri=True)
    with closing(connection), connection:
        for table, rows in tables.items():
            if rows:
                insert = f"INSERT INTO {table} (run_uuid, {', '.join(rows[0])}) VALUES (?{', ?' * len(rows[0])})"
                connection.executemany(insert, [(run_id, *row.values()) for row in rows])
        if dataset := run.dataset:
            link = uuid.uuid4().hex, run_id, int(experiment_id), dataset.name, dataset.digest
            connection.execute(_LINK_DATASET, link)
    return run_id
