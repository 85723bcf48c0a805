"""Listing an experiment's sweeps."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mortality_models.errors import StoreError
from mortality_models.search.experiment import experiment_name
from mortality_models.workflows.stores import open_store

if TYPE_CHECKING:
    from mortality_models.tracking.sweep_history import NumberedSweep

_STATUSES = {"FINISHED": "finished", "RUNNING": "running", "KILLED": "stopped"}


def list_sweeps(experiment: str | Path, store: str | Path | None = None) -> list[dict[str, Any]]:
    """Oldest first, as `mortality sweeps --json` gives them."""
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.tracking.stored_leaderboard import sweeps_of

    return [_record(one) for one in reversed(sweeps_of(opened, name))]


def _record(one: "NumberedSweep") -> dict[str, Any]:
    from mortality_models.tracking.stored_leaderboard import of_sweep

    tags, leader = one.sweep.tags, None
    # One damaged sweep must not hide the others.
    with suppress(StoreError):
        leader = of_sweep(one.sweep).leader or None
    return {
        "sweep": one.number,
        "run_id": one.id,
        "started": datetime.fromtimestamp(one.started).astimezone().isoformat(timespec="seconds"),
        "status": _STATUSES.get(one.sweep.status, "failed"),
        "leader": leader,
        "version": int(tags["version"]) if "version" in tags else None,
        **{key: tags.get(key) for key in ("decision", "objective", "validation_years", "test_years")},
        "seed": int(tags["seed"]),
        "data_fingerprint": tags["data_fingerprint"],
    }
