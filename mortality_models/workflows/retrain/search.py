"""The search of a retrain: a sweep on changed data that starts from the last one's best trials."""

import json
from dataclasses import asdict, replace
from typing import Any

from mortality_models.data.shocks.wording import year_ranges
from mortality_models.errors import InputError, MortalityError
from mortality_models.evaluation.forecast_check import ForecastCheck
from mortality_models.search.prepared import PreparedSweep
from mortality_models.tracking.damage import DamagedStoreError
from mortality_models.tracking.ranking import ranked
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.retrain.plan import RetrainPlan, sweeps_of
from mortality_models.workflows.retrain.request import Request
from mortality_models.workflows.sweep.options import SweepOptions, SweepOutcome
from mortality_models.workflows.sweep.progress import Progress
from mortality_models.workflows.sweep.recovery import alive_elsewhere, settle_killed_sweeps
from mortality_models.workflows.sweep.resuming import as_it_began
from mortality_models.workflows.sweep.run import run_sweep

CHECK_FILE = "standing_forecast.json"
# The share of a family's trials that go to its earlier best settings.
_RETRIED = 0.25


def search_again(
    request: Request,
    plan: RetrainPlan,
    check: ForecastCheck | None,
    prepared: PreparedSweep,
    store: Store,
    options: SweepOptions,
    progress: Progress,
) -> SweepOutcome:
    tags = {"retrain_of": str(plan.champion or "none")}
    metrics, files = {}, plan.inputs.flags.files()
    if plan.changes:
        tags |= {"new_years": year_ranges(plan.changes.new_years), "shock": str(bool(check and check.shocks)).lower()}
        metrics["revised_cells"] = float(plan.changes.revised_cells)
    if check:
        metrics |= {f"standing_{name}": value for name, value in check.metrics.items()}
        files[CHECK_FILE] = json.dumps(asdict(check), indent=1).encode()
    unfinished = _unfinished(store, prepared.experiment.name, tags["retrain_of"])
    if unfinished:
        try:
            flags = plan.inputs.flags.options
            begun = as_it_began(unfinished, prepared, request.experiment, flags, request.trials, request.seed)
            begun.require_same_as(unfinished.tags)
            prepared = begun
        except (InputError, DamagedStoreError):
            unfinished = None
    progress.begin(prepared)
    if unfinished:
        progress.stage("Going on with the retrain that was cut short")
    options = replace(
        options,
        resume=unfinished,
        starts=best_points(plan.sweep, prepared) if plan.sweep else {},
        register_loser=False,
        tags=tags,
        metrics=metrics,
        files=files,
    )
    return run_sweep(prepared, store, options, progress)


def best_points(sweep: SweepRun, prepared: PreparedSweep) -> dict[str, list[dict[str, Any]]]:
    """Each family's best settings in an earlier sweep, best first."""
    searched = [
        trial for trial in ranked(sweep.trials(), sweep.tags["objective"]) if trial.point and not trial.baseline
    ]
    return {
        name: [trial.point for trial in searched if trial.family == name][: max(int(family.trials * _RETRIED), 1)]
        for name, family in prepared.experiment.search.items()
    }


def _unfinished(store: Store, name: str, retrain_of: str) -> SweepRun | None:
    """The last sweep, if it is a retrain of this champion that stopped before an alias moved. Not one that failed."""
    settle_killed_sweeps(store, name)
    sweep = next(iter(sweeps_of(store, name)), None)
    if sweep is None or sweep.tags.get("retrain_of") != retrain_of or sweep.status == "FAILED":
        return None
    if alive_elsewhere(sweep):
        raise MortalityError(f"A retrain of '{name}' is already running on another machine, so nothing was done.")
    given_an_alias = {str(one.number) for one in Registry(store, name).versions() if one.has_served or one.was_held}
    is_done = sweep.status == "FINISHED" and sweep.tags["version"] in {retrain_of, *given_an_alias}
    return None if is_done else sweep
