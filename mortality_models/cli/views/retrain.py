"""What `mortality retrain` says, in words and as JSON."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mortality_models.cli.views.versions import print_decision, wrapped

if TYPE_CHECKING:
    from mortality_models.data.mortality_data import MortalityData
    from mortality_models.evaluation.forecast_check import YearCheck
    from mortality_models.workflows.retrain.plan import RetrainPlan
    from mortality_models.workflows.retrain.request import Inputs
    from mortality_models.workflows.retrain.run import RetrainOutcome

_SHOCKS_SHOWN, _RECENT_YEARS = 6, 5


def announce(plan: "RetrainPlan") -> None:
    years = plan.inputs.experiment.data.years
    if plan.inputs.inherited:
        _say(f"As in the last sweep: {plan.inputs.inherited}")
    if plan.settled and years and not years.strip().endswith("-"):
        _say(f"Only the years {years} are read. Leave the range open to take in new ones.")
    if plan.settled and plan.predates_shocks and plan.settled.status == "up_to_date":
        data = plan.inputs.data
        if recent := [year for year in _shock_years(data) if year > data.last_year - _RECENT_YEARS]:
            _say(
                f"Version {plan.champion} takes {_listed(recent)} for ordinary years, and they look like a passing "
                "shock. A retrain with --force treats them as one."
            )
    if not plan.champion:
        _say("There is no champion yet, so this is a first sweep.")
    elif not plan.settled and not plan.fit:
        _say(f"Version {plan.champion} cannot be loaded, so this is a new sweep with no contest.")


def print_outcome(outcome: "RetrainOutcome", experiment: str, store: str | None) -> None:
    decision = outcome.decision
    if decision.status == "up_to_date":
        waiting = f" Version {decision.challenger} waits for `mortality promote`." if decision.challenger else ""
        print(wrapped(f"up_to_date: {decision.reason}{waiting}"))
        return
    if outcome.sweep:
        from mortality_models.cli.views.leaderboard import print_leaderboard

        print_leaderboard(outcome.sweep.leaderboard)
        if findings := _findings(outcome):
            print("", *map(wrapped, findings), sep="\n")
    if board := outcome.on_new_basis:
        from mortality_models.tracking.verdict import on_basis

        print(*map(wrapped, [on_basis(board), *(f"Warning: {text}" for text in board.warnings)]), sep="\n")
    print_decision(decision, experiment, store, with_status=True)


def summary(outcome: "RetrainOutcome") -> dict[str, Any]:
    decision, check, found = outcome.decision, outcome.check, outcome.plan.changes
    reference = found.reference if found else None
    return {
        "status": decision.status,
        "new_years": found.new_years if found else [],
        "revised_cells": found.revised_cells if found else 0,
        "version": decision.version,
        "previous_version": outcome.plan.champion,
        "reason": decision.reason,
        "shock": bool(check and check.shocks),
        "standing_forecast": asdict(check) if check else None,
        "run_id": outcome.sweep.run.id if outcome.sweep else None,
        "challenger": decision.challenger,
        "moves": decision.moves.record() if decision.moves else None,
        "new_reference_years": reference.new_years if reference else [],
        "revised_reference_cells": reference.revised_cells if reference else 0,
    }


def _findings(outcome: "RetrainOutcome") -> list[str]:
    found, check = outcome.plan.changes, outcome.check
    if found is None:
        return []
    lines = [f"New years: {_listed(found.new_years) or 'none'}. Revised cells: {found.revised_cells:,}."]
    if found.new_series:
        lines.append(f"New series: {', '.join(map(str, found.new_series))}.")
    if (other := found.reference) and (other.new_series or other.lost_series):
        series = outcome.plan.inputs.data.reference
        lines.append(f"The reference is now: {', '.join(series.populations) if series else 'none'}.")
    elif other:
        lines.append(
            f"New reference years: {_listed(other.new_years) or 'none'}. Revised cells: {other.revised_cells:,}."
        )
    if check is None:
        return lines + [outcome.check_problem] * bool(outcome.check_problem)
    lines.append(
        f"In the new years the standing forecast had an mse_log of {check.metrics['mse_log']:.4g}, and its 95% "
        f"intervals held {check.metrics['coverage']:.0%} of the rates."
    )
    shocks = sorted(check.shocks, key=lambda year: -abs(year.excess))
    for year in shocks[:_SHOCKS_SHOWN]:
        miss = f"{abs(year.excess):.1%} {'above' if year.excess > 0 else 'below'}"
        lines.append(f"Shock: {year.population} {year.sex} mortality in {year.year} was {miss} the forecast.")
    if len(shocks) > _SHOCKS_SHOWN:
        lines.append(f"There are {len(shocks) - _SHOCKS_SHOWN} more shocks, logged with the run.")
    return lines + _shock_advice(shocks, outcome.plan.inputs, found.new_years)


def _shock_advice(surprises: "list[YearCheck]", inputs: "Inputs", new_years: list[int]) -> list[str]:
    """What the new fit makes of the new years, and how to say otherwise."""
    from mortality_models.data.shocks import shocks_of
    from mortality_models.data.shocks.table import weighted_years
    from mortality_models.data.shocks.wording import weights_text

    data, tail = inputs.data, inputs.basis.settings.shock_tail
    years = [one for one in weighted_years(shocks_of(data), data) if one.weight < 1]
    weights = {one.year: round(one.weight, 2) for one in years}

    def retrain_with(changed: dict[int, float]) -> str:
        # A flag gives all populations the same weights, so it cannot keep the estimates of several.
        if len(data.populations) > 1 and data.shock_rule.years == "auto":
            return "give your own weights with --shocks. They hold for every population."
        return f"retrain with --shocks {weights_text(changed) or 'none'}."

    new, lines = [one for one in years if one.year in new_years], []
    for one in sorted(new, key=lambda one: -one.excess)[:_SHOCKS_SHOWN]:
        lines.append(
            f"{one.population} in {one.year}: an excess of {one.excess:z.1%}, with a weight of {one.weight:.2f}."
        )
    if passing := sorted({one.year for one in new if one.is_shock}):
        others = {year: weight for year, weight in weights.items() if year not in passing}
        course = "fades in" if tail == "fading" else "is left out of"
        lines.append(
            f"The new fit takes {_listed(passing)} for a shock, which sets little pace. Your basis keeps its excess."
            if tail == "permanent"
            else f"The new fit takes {_listed(passing)} for a passing shock. Only its weight counts as real, and the "
            f"rest {course} the forecast. If the rise will last, {retrain_with(others)}"
        )
    handled = {one[:2] for one in years if one.is_shock}
    if missed := sorted({one.year for one in surprises if (one.population, one.year) not in handled}):
        lines.append(
            f"The new fit takes most of the change in {_listed(missed)} to be lasting. Check the data. If it will "
            f"pass, {retrain_with(weights | dict.fromkeys(missed, 0))}"
        )
    return lines


def _shock_years(data: "MortalityData") -> list[int]:
    from mortality_models.data.shocks import shocks_of

    return list(data.years[shocks_of(data).years.any(axis=0)].tolist())


def _listed(years: list[int]) -> str:
    from mortality_models.data.shocks.wording import year_ranges

    return year_ranges(years)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
