"""A retrain from start to end. If there is nothing to do, it loads neither Ray nor Optuna."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import by_thresholds
from mortality_models.errors import MortalityError
from mortality_models.search.experiment import experiment_name
from mortality_models.tracking.location import Location
from mortality_models.workflows.data_flags import DataFlags
from mortality_models.workflows.retrain.lock import retrain_lock
from mortality_models.workflows.retrain.member import file_of
from mortality_models.workflows.retrain.plan import RetrainPlan, plan_retrain
from mortality_models.workflows.retrain.request import Request
from mortality_models.workflows.stores import open_store
from mortality_models.workflows.sweep.decision import Decision
from mortality_models.workflows.sweep.options import SweepOptions, SweepOutcome, Unfinished
from mortality_models.workflows.sweep.progress import Progress

if TYPE_CHECKING:
    from mortality_models.evaluation.forecast_check import ForecastCheck
    from mortality_models.tracking.leaderboard import Leaderboard


@dataclass(frozen=True)
class RetrainOutcome:
    plan: RetrainPlan
    decision: Decision
    sweep: SweepOutcome | None = None
    # How the standing forecast fared in the new years, or why that is not known.
    check: "ForecastCheck | None" = None
    check_problem: str = ""
    # If only the basis changed: the leaderboard with the scores and warnings that follow from it.
    on_new_basis: "Leaderboard | None" = None


def retrain(
    request: Request,
    store: str | Path | None,
    options: SweepOptions,
    progress: Progress,
    announce: Callable[[RetrainPlan], None] = lambda plan: None,
) -> RetrainOutcome:
    with file_of(request.experiment, location := Location.parse(store)) as experiment:
        return _retrain(replace(request, experiment=experiment), location, options, progress, announce)


def _retrain(
    request: Request,
    location: Location,
    options: SweepOptions,
    progress: Progress,
    announce: Callable[[RetrainPlan], None],
) -> RetrainOutcome:
    name = experiment_name(request.experiment)
    if location.sqlite_file and not location.folder.exists():
        # Bad input must not leave a store behind.
        request.inputs(DataFlags())
    with retrain_lock(location, name):
        plan = plan_retrain(request, location)
        announce(plan)
        if plan.same_fit:
            from mortality_models.workflows.retrain.new_basis import register_on_new_basis

            decision, board = register_on_new_basis(plan)
            return RetrainOutcome(plan, decision, on_new_basis=board)
        return (
            RetrainOutcome(plan, plan.settled) if plan.settled else _sweep(request, plan, location, options, progress)
        )


def _sweep(
    request: Request, plan: RetrainPlan, location: Location, options: SweepOptions, progress: Progress
) -> RetrainOutcome:
    from mortality_models.evaluation.forecast_check import check_forecast
    from mortality_models.search.prepared import PreparedSweep
    from mortality_models.workflows.retrain.search import search_again

    prepared = PreparedSweep(plan.inputs.experiment, plan.inputs.data)
    prepared.check()
    try:
        check, problem = check_forecast(plan.fit, prepared.data) if plan.fit else None, ""
    except MortalityError as error:
        check, problem = None, f"The standing forecast cannot be scored. {error}"
    try:
        outcome = search_again(request, plan, check, prepared, open_store(location, create=True), options, progress)
    except Unfinished as unfinished:
        serving = f" Version {plan.champion} is still the champion." if plan.champion else ""
        raise MortalityError(f"{unfinished}{serving} Run the same command again to finish.") from None
    if outcome.run.format == 1:
        # It was resumed as it began, with no shock years.
        plan = replace(plan, inputs=replace(plan.inputs, data=replace(prepared.data, shock_rule=ShockRule())))
    elif outcome.run.format == 2:
        plan = replace(plan, inputs=replace(plan.inputs, data=by_thresholds(prepared.data)))
    return RetrainOutcome(plan, outcome.decision, outcome, check, problem)
