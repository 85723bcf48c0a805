"""An experiment's sweeps, numbered from its first."""

import time
from dataclasses import dataclass
from functools import cached_property

from mlflow.entities import Run

from mortality_models.errors import InputError
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun

# Anything shorter would be mistaken for a number.
_SHORTEST_ID = 4


@dataclass(frozen=True)
class NumberedSweep:
    number: int
    _store: Store
    _run: Run

    @cached_property
    def sweep(self) -> SweepRun:
        return SweepRun(self._store, self._run)

    @property
    def id(self) -> str:
        return self._run.info.run_id

    @property
    def started(self) -> float:
        """In seconds since 1970."""
        return self._run.info.start_time / 1000

    def __str__(self) -> str:
        return f"sweep {self.number}, begun on {local_time(self.started)}"


def history(store: Store, experiment: str) -> list[NumberedSweep]:
    """Newest first. A deleted sweep keeps its number, so that the others keep theirs."""
    runs = list(store.search(store.experiment_id(experiment), "tags.kind = 'sweep'", deleted_too=True))
    return [
        NumberedSweep(len(runs) - place, store, run)
        for place, run in enumerate(runs)
        if run.info.lifecycle_stage == "active"
    ]


def choose(sweeps: list[NumberedSweep], wanted: int | str, experiment: str) -> NumberedSweep:
    """By its number, or by its run's id or the start of that."""
    text = str(wanted).lower()
    found = [one for one in sweeps if str(one.number) == text]
    found = found or [one for one in sweeps if len(text) >= _SHORTEST_ID and one.id.startswith(text)]
    if len(found) > 1:
        raise InputError(f"The ids of {len(found)} sweeps of '{experiment}' start with {wanted}. Give more of the id.")
    if not found:
        newest = f", such as {sweeps[0].number}," if sweeps else ""
        raise InputError(
            f"'{experiment}' has no sweep '{wanted}'. Give its number{newest} or at least the first {_SHORTEST_ID} "
            "characters of its run's id. `mortality sweeps` lists them."
        )
    return found[0]


def local_time(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))
