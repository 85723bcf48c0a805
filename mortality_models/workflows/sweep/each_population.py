"""One sweep for each population of an experiment, on one Ray. Each is the ordinary experiment NAME-POPULATION."""

import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import TYPE_CHECKING

from mortality_models.errors import InputError, MortalityError
from mortality_models.search.experiment import stored_experiment
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.runtime.pool_share import PoolShare
from mortality_models.search.runtime.stop import Stop, Stopped
from mortality_models.tracking.location import Location
from mortality_models.tracking.population_set import find_set, member_tags
from mortality_models.workflows.data_flags import DataFlags
from mortality_models.workflows.stores import open_store
from mortality_models.workflows.sweep.options import PopulationOutcome, SweepOptions
from mortality_models.workflows.sweep.populations import Populations
from mortality_models.workflows.sweep.progress import SetProgress
from mortality_models.workflows.sweep.request import CheckedRequest, SweepRequest

if TYPE_CHECKING:
    from mortality_models.search.runtime.pool import WorkerPool
    from mortality_models.tracking.leaderboard import Leaderboard
    from mortality_models.tracking.store import Store
    from mortality_models.tracking.sweep_run import SweepRun
    from mortality_models.workflows.sweep.run import ReadySweep

_NOT_FINISHED = "The set was stopped first."
# One sweep keeps about so many workers busy, as its proposals wait for earlier results.
_WORKERS_A_SWEEP = 4
_SECONDS_TO_STOP, _SECONDS_A_WAIT = 20.0, 0.2


def sweep_each(request: SweepRequest, options: SweepOptions, progress: SetProgress) -> list[PopulationOutcome]:
    """An outcome for every population, in the data's order. One that fails does not hold up the others."""
    populations = Populations.of(CheckedRequest.of(request))
    whole, members, names = populations.whole, populations.members, populations.whole.data.populations
    outcomes = {name: PopulationOutcome(name, problem=_NOT_FINISHED) for name in names}
    progress.begin(whole)

    def end(population: str, board: "Leaderboard | None" = None, problem: str = "") -> None:
        outcomes[population] = PopulationOutcome(population, board, problem)
        progress.ended(outcomes[population])

    with options.ray_for(whole) as ray:
        location = Location.parse(request.store)
        if location.sqlite_file and not (options.optuna_storage or request.resume):
            ray.start(progress.stage)
        progress.stage("Opening the store")
        store = open_store(location, create=not request.resume)
        from mortality_models.workflows.sweep.run import ReadySweep, worker_pool

        experiment, ready = whole.experiment, {}
        key, begun = _begun(store, experiment.name, members) if request.resume else (uuid.uuid4().hex[:12], {})
        for population, refusal in populations.refusals.items():
            end(population, problem=refusal)
        for population, prepared in members.items():
            if population in begun and (board := _if_complete(begun[population], prepared)):
                end(population, board)
            else:
                # Its stored experiment says all that the flags did.
                own = replace(
                    options, tags=member_tags(experiment.name, key, population, names), files=DataFlags().files()
                )
                ready[population] = ReadySweep(prepared, store, replace(own, resume=begun.get(population)))
        if ready:
            with worker_pool(list(ready.values()), ray, options.stop, progress) as pool:
                progress.stage(f"Searching on {pool.capacity}")
                # Under a time limit each population has all the workers to itself, so that their budgets are equal.
                at_once = 1 if experiment.time_limit else 2 + pool.capacity.workers // _WORKERS_A_SWEEP
                _run_side_by_side(ready, at_once, pool, options.stop, progress, end)
    return list(outcomes.values())


def shortfall(outcomes: Sequence[PopulationOutcome]) -> str:
    """Which populations have no finished sweep, with a line for each cause."""
    by_cause: dict[str, list[str]] = {}
    for outcome in (one for one in outcomes if not one.leaderboard):
        by_cause.setdefault(outcome.problem, []).append(outcome.population)
    lines = [f"  {', '.join(populations)}: {cause}" for cause, populations in by_cause.items()]
    return "\n".join([f"Unfinished: {sum(map(len, by_cause.values()))} of {len(outcomes)} populations.", *lines])


def _begun(store: "Store", name: str, members: Mapping[str, PreparedSweep]) -> tuple[str, dict[str, "SweepRun"]]:
    """The key of the set's latest run, and the sweeps that it has begun."""
    from mortality_models.workflows.sweep.recovery import require_resumable

    if (found := find_set(store, name)) is None:
        raise InputError(f"'{name}' has no sweep of each population to resume in {store.location}. Leave out --resume.")
    begun = {population: sweep for population, sweep in found.sweeps.items() if population in members}
    for population, sweep in begun.items():
        require_resumable(sweep, members[population])
    return found.key, begun


def _if_complete(sweep: "SweepRun", prepared: PreparedSweep) -> "Leaderboard | None":
    """Its leaderboard, if resuming would add nothing to it."""
    from mortality_models.tracking.stored_leaderboard import of_sweep
    from mortality_models.tracking.sweep_run import EXPERIMENT_FILE

    if sweep.status != "FINISHED" or (board := of_sweep(sweep)).cut_short:
        return None
    then, now = sweep.parsed(EXPERIMENT_FILE, stored_experiment), stored_experiment(prepared.experiment.to_yaml())
    unused = {"data", "time_limit"}
    return board if then.model_dump(exclude=unused) == now.model_dump(exclude=unused) else None


def _run_side_by_side(
    sweeps: Mapping[str, "ReadySweep"],
    at_once: int,
    pool: "WorkerPool",
    stop: Stop,
    progress: SetProgress,
    end: Callable[[str, "Leaderboard | None", str], None],
) -> None:
    """While one sweep waits for a result, or registers its champion, the next has the workers."""
    waiting, faults = iter(list(enumerate(sweeps.items()))), list[Exception]()

    def take_turns() -> None:
        try:
            for place, (population, sweep) in takewhile(lambda _: not faults, waiting):
                stop.check()
                try:
                    pool.check()
                    outcome = sweep.run(PoolShare(pool, place), progress.of(population), started=time.time())
                except (MortalityError, OSError) as error:
                    end(population, None, str(error))
                else:
                    end(population, outcome.leaderboard, "")
        except Stopped:
            return
        except Exception as error:
            faults.append(error)

    stop.defer()
    # Every sweep hears a stop as soon as it waits for workers. One that hangs elsewhere is left behind.
    stop.too_late()
    threads = [threading.Thread(target=take_turns, daemon=True) for _ in range(at_once)]
    for thread in threads:
        thread.start()
    patience = _SECONDS_TO_STOP
    for thread in threads:
        while thread.is_alive() and patience > 0:
            thread.join(_SECONDS_A_WAIT)
            patience -= _SECONDS_A_WAIT * stop.requested
    if faults:
        raise faults[0]
