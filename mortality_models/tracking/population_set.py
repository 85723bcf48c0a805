"""The sweeps that `sweep --each-population` made of one experiment. Each is in an ordinary experiment of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mortality_models.tracking.long_tags import as_tags, from_tags

if TYPE_CHECKING:
    from mortality_models.tracking.store import Store
    from mortality_models.tracking.sweep_run import SweepRun

# On each member's sweep: the set's name, and its own population.
SET_TAG, _POPULATION_TAG = "each_population_of", "population"
# Shared by the sweeps of one command and of those that resume it, so that a table never mixes two runs of a set.
_RUN_TAG = "each_population_run"
# A JSON list of all the set's populations, which may be too long for one tag.
_POPULATIONS_TAG = "populations"


@dataclass(frozen=True)
class PopulationSet:
    name: str
    # That of its latest run.
    key: str
    # As its newest sweep lists them.
    populations: list[str]
    # That run's sweep of each population that has one, finished or not, in that order.
    sweeps: dict[str, "SweepRun"]
    # When its newest sweep began, in seconds since 1970.
    started: float


def member_tags(name: str, key: str, population: str, populations: Sequence[str]) -> dict[str, str]:
    return {SET_TAG: name, _RUN_TAG: key, _POPULATION_TAG: population} | as_tags(_POPULATIONS_TAG, list(populations))


def find_set(store: "Store", name: str) -> PopulationSet | None:
    # Imported here, so that naming the tags does not load MLflow.
    from mortality_models.tracking.sweep_run import SweepRun

    runs = [run for run in store.search_everywhere(f"tags.{SET_TAG} LIKE '%'") if run.data.tags[SET_TAG] == name]
    if not runs:
        return None
    key = runs[0].data.tags[_RUN_TAG]
    runs = [run for run in runs if run.data.tags[_RUN_TAG] == key]
    populations = from_tags(_POPULATIONS_TAG, runs[0].data.tags)
    latest = {run.data.tags[_POPULATION_TAG]: run for run in reversed(runs)}
    sweeps = {population: SweepRun(store, latest[population]) for population in populations if population in latest}
    return PopulationSet(name, key, populations, sweeps, runs[0].info.start_time / 1000)
