"""What a user should know of the price and the limits of a repeatable search, on the workers that it has."""

from collections.abc import Sequence

from mortality_models.search.runtime.capacity import Capacity
from mortality_models.search.study import Study


def remarks(studies: Sequence[Study], capacity: Capacity, lag: int | str) -> list[str]:
    found, searches = [], [study for study in studies if not study.baseline]
    if sum(study.most_at_once for study in searches) < min(capacity.workers, sum(s.remaining for s in searches)):
        found.append(
            f"To be repeatable, each family runs about {lag} trials at a time, so some workers will be idle. Raise "
            "lag in the experiment, or set lag: none to use them all and give up the same trials in every run."
        )
    if capacity.gpu_workers and lag != "none":
        found.append(
            "A GPU rounds differently from a CPU, and a network takes whichever is free, so the results of networks "
            "may differ in another run. --gpus-per-trial 0 makes them the same."
        )
    return found
