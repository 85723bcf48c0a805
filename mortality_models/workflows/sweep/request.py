"""A sweep as a user asks for it, by command or from Python: read the experiment, start Ray, open the store, run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mortality_models.search.experiment import Experiment, load_experiment
from mortality_models.search.prepared import PreparedSweep
from mortality_models.tracking.location import Location
from mortality_models.workflows.data_flags import DataFlags, with_absolute_source
from mortality_models.workflows.stores import open_store
from mortality_models.workflows.sweep.options import SweepOptions, SweepOutcome
from mortality_models.workflows.sweep.progress import Progress
from mortality_models.workflows.sweep.python_objects import InMemory, as_text


@dataclass(frozen=True)
class SweepRequest:
    # A file, a shipped experiment's name, or the keys of such a file.
    experiment: str | Path | Mapping[str, Any]
    data_options: dict[str, Any] = field(default_factory=dict)
    trials: int | None = None
    time_limit: str | float | None = None
    resume: bool = False
    store: str | Path | None = None
    seed: int | None = None


@dataclass(frozen=True)
class CheckedRequest:
    """A request's experiment, checked. Its data has not been read."""

    experiment: Experiment
    flags: DataFlags
    in_memory: InMemory
    names_shocks: bool

    @classmethod
    def of(cls, request: SweepRequest) -> "CheckedRequest":
        given, in_memory, section = request.experiment, InMemory(), {}
        if isinstance(given, Mapping):
            section = in_memory.taken_from(given["data"]) if given.get("data") is not None else {}
            given = as_text({**given, "data": section})
        options = in_memory.taken_from(request.data_options)
        experiment = load_experiment(given, options, request.trials, request.time_limit, seed=request.seed)
        # A file too may name a class that only this process has.
        as_text(experiment.model_dump(exclude={"data"}))
        if isinstance(given, Mapping):
            flags = DataFlags(with_absolute_source(options), {key: section.get(key) for key in options})
        else:
            flags = DataFlags.of(str(given), options)
        return cls(experiment, flags, in_memory, "shocks" in section | options)

    def read(self) -> PreparedSweep:
        return PreparedSweep(*self.in_memory.read(self.experiment, self.names_shocks))


def sweep(request: SweepRequest, options: SweepOptions, progress: Progress) -> SweepOutcome:
    given = CheckedRequest.of(request)
    prepared = given.read()
    location, options = Location.parse(request.store), replace(options, files=given.flags.files())
    if request.resume:
        return _resume(request, prepared, location, options, progress)
    prepared.check()
    progress.begin(prepared)
    with options.ray_for(prepared) as ray:
        # The workers get ready while the store opens. Where that may well end in a refusal, it goes first.
        if location.sqlite_file and not options.optuna_storage:
            ray.start(progress.stage)
            progress.stage("Opening the store")
        store = open_store(location, create=True)
        from mortality_models.workflows.sweep.run import run_sweep

        return run_sweep(prepared, store, options, progress, ray)


def _resume(
    request: SweepRequest, prepared: PreparedSweep, location: Location, options: SweepOptions, progress: Progress
) -> SweepOutcome:
    store = open_store(location)
    from mortality_models.workflows.sweep.recovery import newest_sweep, require_resumable
    from mortality_models.workflows.sweep.resuming import as_it_began
    from mortality_models.workflows.sweep.run import run_sweep

    earlier = newest_sweep(store, prepared.experiment.name)
    resumed = as_it_began(earlier, prepared, request.experiment, request.data_options, request.trials, request.seed)
    resumed.check()
    require_resumable(earlier, resumed)
    progress.begin(resumed)
    if resumed is not prepared:
        shocks = ", and no shock years" * (earlier.format == 1)
        progress.note(f"An earlier release began this sweep. It goes on with its own spaces{shocks}.")
    return run_sweep(resumed, store, replace(options, resume=earlier), progress)
