"""One sweep for each population of an experiment, on one Ray. Each is the ordinary experiment NAME-POPULATION."""

import json
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import TYPE_CHECKING

from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import InputError, MortalityError
from mortality_models.search.experiment import Experiment, stored_experiment
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.runtime.pool_share import PoolShare
from mortality_models.search.runtime.stop import Stop, Stopped
from mortality_models.tracking.location import Location
from mortality_models.tracking.population_set import POPULATION_TAG, POPULATIONS_TAG, RUN_TAG, SET_TAG, find_set
from mortality_models.workflows.data_flags import DataFlags
from mortality_models.workflows.stores import open_store
from mortality_models.workflows.sweep.options import PopulationOutcome, SweepOptions
from mortality_models.workflows.sweep.progress import SetProgress
from mortality_models.workflows.sweep.request import Given, SweepRequest

if TYPE_CHECKING:
    from mortality_models.search.runtime.pool import WorkerPool
    from mortality_models.tracking.leaderboard import Leaderboard
    from mortality_models.tracking.store import Store
    from mortality_models.tracking.sweep_run import SweepRun
    from mortality_models.workflows.sweep.run import ReadySweep

_NOT_BEGUN = "The sweep was not begun."
# One sweep keeps about so many workers busy, as its proposals wait for earlier results.
_WORKERS_A_SWEEP = 4
_SECONDS_TO_STOP, _SECONDS_A_WAIT = 20.0, 0.2


def sweep_each(request: SweepRequest, options: SweepOptions, progress: SetProgress) -> list[PopulationOutcome]:
    """An outcome for every population, in the data's order. One that fails does not hold up the others."""
    given = Given.of(request)
    experiment, data, each = given.in_memory.read_each(given.experiment, given.names_shocks)
    members = {population: _member(experiment, population, own) for population, own in each.items()}
    outcomes = {name: PopulationOutcome(name, one.experiment.name, problem=_NOT_BEGUN) for name, one in members.items()}
    refusals = dict(_refusals(members))
    if len(refusals) == len(members):
        raise InputError(": ".join(next(iter(refusals.items()))))
    progress.begin(whole := PreparedSweep(experiment, data))
    progress.expect(len(members))

    def end(population: str, board: "Leaderboard | None" = None, problem: str = "") -> None:
        outcomes[population] = replace(outcomes[population], leaderboard=board, problem=problem)
        progress.ended(outcomes[population])

    with options.ray_for(whole) as ray:
        location = Location.parse(request.store)
        if location.sqlite_file and not (options.optuna_storage or request.resume):
            ray.start(progress.stage)
        progress.stage("Opening the store")
        store = open_store(location, create=not request.resume)
        from mortality_models.workflows.sweep.run import ReadySweep, worker_pool

        key, begun = _begun(store, experiment.name, members) if request.resume else (uuid.uuid4().hex[:12], {})
        tags, ready = {SET_TAG: experiment.name, RUN_TAG: key, POPULATIONS_TAG: json.dumps(list(members))}, {}
        for population, prepared in members.items():
            if population in refusals:
                end(population, problem=refusals[population])
            elif population in begun and (board := _if_complete(begun[population], prepared)):
                end(population, board)
            else:
                # Its stored experiment says all that the flags did.
                own = replace(options, tags=tags | {POPULATION_TAG: population}, files=DataFlags().files())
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


def _member(experiment: Experiment, population: str, data: MortalityData) -> PreparedSweep:
    spec = experiment.data.model_copy(update={"populations": (population,)})
    return PreparedSweep(experiment.model_copy(update={"name": f"{experiment.name}-{population}", "data": spec}), data)


def _refusals(members: Mapping[str, PreparedSweep]) -> Iterator[tuple[str, str]]:
    for population, prepared in members.items():
        try:
            prepared.check()
        except InputError as error:
            yield population, str(error)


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
                pool.check()
                try:
                    outcome = sweep.run(PoolShare(pool, place), progress.of(population), started=time.time())
                except MortalityError as error:
                    end(population, None, str(error))
                else:
                    end(population, outcome.leaderboard, "")
        except (Stopped, MortalityError):
            pass  # The pool can run no more, and the sweeps that were under way have said why.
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
