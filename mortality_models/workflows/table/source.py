"""Which sweeps a table is made of: one of the experiment's own, or the latest of each of its populations."""

from dataclasses import dataclass, field, replace

from mortality_models.errors import InputError
from mortality_models.tracking.population_set import PopulationSet, find_set
from mortality_models.tracking.store import Store
from mortality_models.tracking.stored_leaderboard import find, of_sweep
from mortality_models.tracking.sweep_history import history, local_time
from mortality_models.workflows.stored_forecasts import StoredForecasts

# What --sweep takes for the set.
EACH_POPULATION = "each-population"
_SETTINGS = {"objective": "objectives", "spaces": "models or search spaces", "seed": "seeds"}


@dataclass(frozen=True)
class Source:
    name: str
    # By population in a set. A single sweep is under the experiment's name.
    sweeps: dict[str, StoredForecasts]
    is_set: bool = False
    # What a reader of the table must know, and what only its maker must.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Those of the leaderboard, such as why a family has no row.
    sweep_notes: list[str] = field(default_factory=list)


def find_source(store: Store, name: str, wanted: int | str | None) -> Source:
    members = find_set(store, name) if wanted in (None, EACH_POPULATION) else None
    if not members:
        if wanted == EACH_POPULATION:
            raise InputError(f"'{name}' was not swept with --each-population in {store.location}. Leave out --sweep.")
        return _own(store, name, wanted)
    sweeps = history(store, name) if wanted is None and store.has_experiment(name) else []
    own = next((one for one in sweeps if of_sweep(one.sweep).rows), None)
    if not own:
        return _of_set(members)
    both = f"'{name}' has its own {own}, and sweeps of each population, the last on {local_time(members.started)}."
    if own.started > members.started:
        source, choice = _own(store, name, None), f"its own, which is newer. --sweep {EACH_POPULATION} gives the others"
    else:
        source, choice = _of_set(members), f"each population's, which are newer. --sweep {own.number} gives its own"
    return replace(source, warnings=[f"{both} This table is of {choice}.", *source.warnings])


def _own(store: Store, name: str, wanted: int | str | None) -> Source:
    sweep, board, _ = find(store, name, wanted)
    notes = [] if board.finished else ["The sweep is unfinished, so its rows may still change."]
    return Source(name, {name: StoredForecasts(sweep, board)}, notes=notes, sweep_notes=board.notes)


def _of_set(members: PopulationSet) -> Source:
    finished = {population: one for population, one in members.sweeps.items() if one.status == "FINISHED"}
    lacking = {
        "not swept": [population for population in members.populations if population not in members.sweeps],
        "unfinished": [population for population in members.sweeps if population not in finished],
    }
    left_out = "; ".join(f"{', '.join(populations)} ({why})" for why, populations in lacking.items() if populations)
    cure = "`mortality sweep --each-population --resume` goes on with them."
    if not finished:
        raise InputError(f"No population of '{members.name}' has a finished sweep: {left_out}. {cure}")
    notes, warnings = ([f"Left out: {left_out}."], [f"Some populations are left out. {cure}"]) if left_out else ([], [])
    if changed := [what for tag, what in _SETTINGS.items() if len({one.tags[tag] for one in finished.values()}) > 1]:
        notes.append(f"The populations were swept with different {' and '.join(changed)}.")
    sweeps = {population: StoredForecasts(one, of_sweep(one)) for population, one in finished.items()}
    return Source(members.name, sweeps, True, notes, warnings)
