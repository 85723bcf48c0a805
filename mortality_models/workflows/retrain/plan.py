"""Whether a retrain has anything to do. Finding out loads neither Ray nor Optuna, and logs nothing."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mortality_models.data.changes import Changes, changes, same_cells, same_shocks
from mortality_models.data.shocks.wording import year_ranges
from mortality_models.errors import InputError
from mortality_models.models.fit import Fit
from mortality_models.search.experiment import Experiment, experiment_name
from mortality_models.tracking.damage import CurableError, DamagedStoreError
from mortality_models.tracking.location import Location
from mortality_models.tracking.model.assessment import has_basis
from mortality_models.tracking.model.origin import shock_tag
from mortality_models.tracking.sqlite.champion_query import query_champion
from mortality_models.workflows.data_flags import DataFlags
from mortality_models.workflows.retrain.request import Inputs, Request
from mortality_models.workflows.stores import open_store
from mortality_models.workflows.sweep.decision import Decision

if TYPE_CHECKING:
    from mortality_models.tracking.registry import Registry, Version
    from mortality_models.tracking.store import Store
    from mortality_models.tracking.sweep_run import SweepRun

_Tags = Mapping[str, str]


@dataclass(frozen=True)
class RetrainPlan:
    inputs: Inputs
    # The version that has the alias.
    champion: int | None = None
    # The outcome, if there is nothing to do: `up_to_date`, or `held` while this data's version still waits.
    settled: Decision | None = None
    # The sweep that last chose the champion or the held version.
    sweep: "SweepRun | None" = None
    # The champion's, if it loads.
    fit: Fit | None = None
    changes: Changes | None = None
    # Whether the champion was fitted before there were rules for shock years.
    predates_shocks: bool = False
    # Given if only the basis has changed: the version whose fit serves as it is. `sweep` is then one that chose it.
    same_fit: "Version | None" = None

    @property
    def up_to_date(self) -> str:
        """Why there is nothing to do, if so."""
        return self.settled.reason if self.settled else ""


def plan_retrain(request: Request, location: Location) -> RetrainPlan:
    name = experiment_name(request.experiment)
    if location.sqlite_file and not location.sqlite_file.is_file():
        return RetrainPlan(request.inputs(DataFlags()))
    seen = None if request.force else query_champion(location, name)
    if seen and (flags := DataFlags.in_folder(seen.artifacts)):
        plan = RetrainPlan(request.inputs(flags), seen.version, predates_shocks="shocks" not in seen.tags)
        if reason := _why_settled(plan, seen.tags, seen.later):
            return _up_to_date(plan, reason)
    return _plan_with_mlflow(request, open_store(location, create=True), name)


def sweeps_of(store: "Store", experiment: str) -> list["SweepRun"]:
    """Newest first."""
    from mortality_models.tracking.sweep_run import SweepRun

    return list(SweepRun.all(store, store.experiment_id(experiment))) if store.has_experiment(experiment) else []


def _plan_with_mlflow(request: Request, store: "Store", name: str) -> RetrainPlan:
    from mortality_models.tracking.registry import Registry

    registry = Registry(store, name)
    champion, held = registry.champion(), registry.challenger()
    sweep, flags = _last_word(registry, name, [version for version in (held, champion) if version])
    inputs = request.inputs(flags)
    if champion is None:
        return RetrainPlan(inputs, sweep=sweep)
    plan = RetrainPlan(inputs, champion.number, sweep=sweep, predates_shocks="shocks" not in champion.tags)
    fit, is_lost = _loaded(registry, champion)
    plan = replace(plan, fit=fit, changes=changes(fit.data, inputs.data) if fit else None)
    if request.force or is_lost:
        return plan
    waiting = _loaded(registry, held)[0] if held else None
    candidates = ((held, waiting), (champion, fit))
    on_this_data = [one for one, own in candidates if one and own and _would_repeat(inputs, one.tags, own)]
    if held and held in on_this_data and _has_same_basis(inputs, held.tags):
        reason = f"{held.tags['held']} It was fitted on this very data, and still waits."
        decision = Decision("held", champion.number, reason, champion.number, held.number, registry.moves(held))
        return replace(plan, settled=decision)
    later = {one.number: one.tags for one in registry.rolled_back(champion)}
    reason = _why_settled(plan, champion.tags, later)
    if reason or (champion in on_this_data and _has_same_basis(inputs, champion.tags)):
        return _up_to_date(plan, reason or _unchanged(champion.number), held.number if held else None)
    if fit and on_this_data and (chose := _last_word(registry, name, on_this_data[:1])[0]):
        return replace(plan, sweep=chose, same_fit=on_this_data[0])
    if plan.changes:
        _refuse_losses(plan.changes, inputs.experiment, champion.number)
    return plan


def _last_word(registry: "Registry", experiment: str, versions: list["Version"]) -> tuple["SweepRun | None", DataFlags]:
    """The last sweep that chose one of these versions, and its flags. With no version, the last sweep begun."""
    sweeps, numbers = sweeps_of(registry.store, experiment), [str(version.number) for version in versions]
    # A version that only changed the basis is named by no sweep.
    rebased = [version.run_id for version in versions if "fit_of" in version.tags]
    chose = (
        one for one in sweeps if one.status == "FINISHED" and (one.tags.get("version") in numbers or one.id in rebased)
    )
    sweep = next(chose if versions else iter(sweeps), None)
    stored = sweep.data_flags() if sweep else None
    if stored is None and versions:
        try:
            stored = registry.origin(versions[0]).data_flags
        except DamagedStoreError:
            # With its fit whole, it must not give way to one on other data.
            if _loaded(registry, versions[0])[0]:
                raise
    return sweep, DataFlags(**stored or {})


def _loaded(registry: "Registry", version: "Version") -> tuple[Fit | None, bool]:
    """Its fit, and whether its files are lost. One that only fails to load here may well serve elsewhere."""
    try:
        return registry.load(version), False
    except CurableError as error:
        return None, isinstance(error, DamagedStoreError)


def _why_settled(plan: RetrainPlan, champion: _Tags, later: Mapping[int, _Tags]) -> str:
    """From the versions' tags alone."""

    def is_of_these_inputs(tags: _Tags) -> bool:
        has_same_data = tags.get("data_fingerprint") == plan.inputs.data.fingerprint
        return has_same_data and _has_same_rule(plan.inputs, tags) and _has_same_basis(plan.inputs, tags)

    if is_of_these_inputs(champion):
        return _unchanged(plan.champion)
    for number, tags in sorted(later.items(), reverse=True):
        if is_of_these_inputs(tags) and ("served" in tags or "declined" in tags):
            return (
                f"This data gave version {number}, which was {'rolled back' if 'served' in tags else 'declined'}. "
                f"Version {plan.champion} stays until the data changes again, or until a retrain with --force."
            )
    return ""


def _has_same_rule(inputs: Inputs, tags: _Tags) -> bool:
    """For a version from before there were rules for shocks, only one that the user states is a change."""
    if "shocks" not in tags and not inputs.states_shocks:
        return True
    return tags.get("shocks", "none") == shock_tag(inputs.data.shock_rule)


def _has_same_basis(inputs: Inputs, tags: _Tags) -> bool:
    return has_basis(tags, inputs.basis, is_stated=bool(inputs.experiment.basis))


def _would_repeat(inputs: Inputs, tags: _Tags, fit: Fit) -> bool:
    """The fingerprint also changes with the order of the series, and with the last digits of a converted file."""
    if not same_cells(fit.data, inputs.data):
        return False
    return _has_same_rule(inputs, tags) or same_shocks(fit.shocks, fit.data, inputs.data)


def _up_to_date(plan: RetrainPlan, reason: str, held: int | None = None) -> RetrainPlan:
    assert plan.champion
    return replace(plan, settled=Decision("up_to_date", plan.champion, reason, plan.champion, held), changes=None)


def _unchanged(version: int | None) -> str:
    return f"Version {version} was fitted on this very data."


def _refuse_losses(found: Changes, experiment: Experiment, champion: int) -> None:
    spec = experiment.data
    parts = [(found, spec)]
    # Dropping the reference, or taking another population's, is a choice.
    if found.reference and spec.reference and not (found.reference.lost_series and found.reference.new_series):
        parts.append((found.reference, spec.reference))
    for part, source in parts:
        # So is excluding a year.
        years = [year for year in part.lost_years if year not in (*spec.exclude_years, *source.exclude_years)]
        losses = [
            *([", ".join(map(str, part.lost_series))] if part.lost_series else []),
            *([f"the years {year_ranges(years)}"] if years else []),
            *([f"the ages {year_ranges(part.lost_ages)}"] if part.lost_ages else []),
        ]
        if losses:
            raise InputError(
                f"{', '.join(source.source)} lacks {' and '.join(losses)}, which version {champion} was fitted on. "
                f"Check that the data is whole and current, or add --force to retrain on it as it is.{_renamed(part)}"
            )


def _renamed(found: Changes) -> str:
    if not found.lost_series or len({series.population for series in found.new_series}) != 1:
        return ""
    new, old = found.new_series[0].population, found.lost_series[0].population
    return f" If {new} is {old} under a new name, add --population-of {shlex.quote(old)}." if new != old else ""
