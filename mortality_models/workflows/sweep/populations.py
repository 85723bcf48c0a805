"""An experiment, split into one for each of its populations."""

from dataclasses import dataclass, replace
from functools import cache, partial

from mortality_models.data.mortality_data import MortalityData, span_of
from mortality_models.data.source import Warn, load, log_warning
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError
from mortality_models.search.prepared import PreparedSweep
from mortality_models.workflows.sweep.request import CheckedRequest


@dataclass(frozen=True)
class Populations:
    whole: PreparedSweep
    # By population: its sweep, or else why it can have none.
    members: dict[str, PreparedSweep]
    refusals: dict[str, str]

    @classmethod
    def of(cls, request: CheckedRequest) -> "Populations":
        if request.in_memory.tables:
            whole = request.read()
            read = partial(_taken_from, whole.data)
        else:
            # Each is read alone, as a retrain will, since populations that are read together share their age groups.
            whole = PreparedSweep(request.experiment, load(request.experiment.data, warn=lambda _: None))
            read = partial(_loaded, cache(log_warning))
        found, experiment, data = cls(whole, {}, {}), whole.experiment, whole.data
        for population in data.populations:
            sexes = tuple(sex for sex in experiment.data.sexes if (population, sex) in data.series)
            spec = experiment.data.model_copy(update={"populations": (population,), "sexes": sexes})
            own = experiment.model_copy(update={"name": f"{experiment.name}-{population}", "data": spec})
            try:
                (member := PreparedSweep(own, read(spec))).check()
                found.members[population] = member
            except InputError as error:
                found.refusals[population] = str(error)
        if not found.members:
            raise InputError(": ".join(next(iter(found.refusals.items()))))
        return found


def _loaded(warn: Warn, spec: DataSpec) -> MortalityData:
    return load(spec, warn=warn)


def _taken_from(data: MortalityData, spec: DataSpec) -> MortalityData:
    """Without the outer ages and years that only others have. Excluded ones stay, as a forecast begins after them."""
    own = data.take([series.population in spec.populations for series in data.series])
    ours, anyones = (span_of(one.usable.any(axis=(0, 1))) for one in (own, data))
    years = slice(*(None if a == b else a for a, b in ((ours.start, anyones.start), (ours.stop, anyones.stop))))
    own = own.take(ages=span_of(own.usable.any(axis=(0, 2))), years=years)
    return replace(own, reference=data.reference)
