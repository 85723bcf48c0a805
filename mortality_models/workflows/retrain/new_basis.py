"""A retrain in which only the basis has changed: the same fit becomes a new version, with no search."""

from dataclasses import replace

from mortality_models.evaluation.moves import Moves
from mortality_models.tracking.leaderboard import Leaderboard
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.stored_leaderboard import of_sweep
from mortality_models.workflows.retrain.plan import RetrainPlan
from mortality_models.workflows.sweep.decision import Decision, held_if_due
from mortality_models.workflows.versions.assessing import assess
from mortality_models.workflows.versions.comparing import moves_between


def register_on_new_basis(plan: RetrainPlan) -> tuple[Decision, Leaderboard]:
    """Returns the decision, and the sweep's leaderboard as it reads with the new version."""
    assert plan.same_fit and plan.sweep and plan.champion
    sweep, experiment, choice = plan.sweep, plan.inputs.experiment, plan.inputs.basis
    registry = Registry(sweep.store, experiment.name)
    stored = registry.open(plan.same_fit)
    choice.check(stored.fit.data)
    stored = replace(stored, fit=stored.fit.on_choice(choice, replace(stored.fit.basis, preset="default")))
    stored.fit.log_forecast(int(sweep.tags["horizon_steps"]))
    moves: Moves = moves_between(registry.open(registry.version(plan.champion)), stored, plan.champion)
    board = of_sweep(sweep)
    assessment = assess(stored.fit, board.champion, sweep, stored.fit.data)
    version = registry.register(stored, sweep, plan.same_fit.tags["family"], moves, (plan.same_fit, assessment))
    reason = f"The basis has changed, so the fit of version {plan.same_fit.number} is put on it, with no search."
    decision = held_if_due(Decision("kept", version.number, reason, plan.champion, moves=moves), experiment.hold_above)
    if decision.status == "held":
        registry.hold(version, decision.hold_reason)
    else:
        registry.set_champion(version)
    return decision, board.with_assessment(assessment)
