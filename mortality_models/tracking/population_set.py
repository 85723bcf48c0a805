"""The sweeps that `sweep --each-population` made of one experiment. Each is in an ordinary experiment of its own."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mortality_models.tracking.store import Store
    from mortality_models.tracking.sweep_run import SweepRun

# On each member's sweep: the set's name, its own population, and a JSON list of all the set's populations.
SET_TAG, POPULATION_TAG, POPULATIONS_TAG = "each_population_of", "population", "populations"


@dataclass(frozen=True)
class PopulationSet:
    name: str
    # As its newest sweep lists them.
    populations: list[str]
    # The latest sweep of each population that has one, finished or not, in that order.
    sweeps: dict[str, "SweepRun"]
    # When its newest sweep began, in seconds since 1970.
    started: float


def find_set(store: "Store", name: str) -> PopulationSet | None:
    # Imported here, so that naming the tags does not load MLflow.
    from mortality_models.tracking.sweep_run import SweepRun

    runs = [run for run in store.search_everywhere(f"tags.{SET_TAG} LIKE '%'") if run.data.tags[SET_TAG] == name]
    if not runs:
        return None
    populations = json.loads(runs[0].data.tags[POPULATIONS_TAG])
    latest = {run.data.tags[POPULATION_TAG]: run for run in reversed(runs)}
    sweeps = {population: SweepRun(store, latest[population]) for population in populations if population in latest}
    return PopulationSet(name, populations, sweeps, runs[0].info.start_time / 1000)
