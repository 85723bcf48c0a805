"""A leaderboard's result in a few plain lines, for the terminal and the report alike."""

from mortality_models.evaluation.comparison import yearly_metric
from mortality_models.evaluation.metrics import INTERVAL_METRICS
from mortality_models.tracking.leaderboard import Leaderboard, Row

# Skill and coverage that are nearer than these to their marks are not worth a remark.
_SAME_SKILL, _FAIR_COVERAGE = 0.005, (0.85, 0.99)
# The most that a basis should add to the validation error.
_FAIR_COST = 0.01


def lines(board: Leaderboard) -> dict[str, str]:
    """By their headings. All are about one model: that of the version which the sweep left."""
    if not board.rows:
        return {"Result": "No trial has finished."}
    if not board.finished:
        return {
            "Unfinished": f"So far {board.leader} leads on validation. The ranking may still change, and the champion "
            "and the test scores come when the sweep ends. If it was stopped, run it again with --resume."
        }
    row = board.champion
    found = {
        "Held" if board.decision == "held" else "Champion": _champion(board, row),
        "Members": " + ".join(f"{member['weight']:.0%} {member['name']}" for member in row.members)
        + ", which are runs of the earlier sweep that made it" * bool(row.members and not row.rank),
        "Why": _why(board, row),
        "Test years": _on_test(board, row),
        "Basis": on_basis(board),
    }
    return {heading: text for heading, text in found.items() if text}


def cautions(board: Leaderboard) -> list[str]:
    """What speaks against the result, apart from the checks of the long forecast."""
    if not (board.rows and board.finished):
        return []
    row = board.champion
    skill, coverage = row.validation.get("skill", 0), row.test.get("coverage", _FAIR_COVERAGE[0])
    cut = ", ".join(f"{family} {done} of {planned}" for family, (done, planned) in board.cut_short.items())
    exempt = {one.name for one in board.rows if one.repeats > 1 or one.same_as}
    one_seed = ", ".join(dict.fromkeys(one.name for one in board.rows if one.random and one.name not in exempt))
    cost = _cost(board, row.validation_with_basis, row.validation) or 0
    found = {
        f"The champion is now version {board.serving}.": board.decision != "held"
        and board.serving not in (None, board.version),
        f"The time limit cut the search short. Trials done: {cut}. --resume goes on with it.": cut,
        f"Scored on one seed, whose luck is unknown: {one_seed}.": one_seed,
        "Its lead over Lee-Carter did not hold on the test years.": row.test.get("skill", 1) < _SAME_SKILL <= skill,
        "Its lead over Lee-Carter on validation may be chance.": skill >= _SAME_SKILL and board.lead_is_clear is False,
        "Every test year is a shock year, so that score says little about ordinary years.": board.test_shock_years
        and row.test
        and not row.test_with_shocks,
        "Its intervals were too narrow on the test years.": coverage < _FAIR_COVERAGE[0],
        "Its intervals were wider than needed on the test years.": coverage > _FAIR_COVERAGE[1],
        f"Its basis adds {cost:.1%} to its validation error. `basis: model` in the experiment hands it over as it was "
        "ranked, and `mortality explain` shows each step.": cost > _FAIR_COST,
        "At least one of its fits did not converge.": not row.converged,
    }
    return [text for text, applies in found.items() if applies]


def on_basis(board: Leaderboard) -> str:
    row, metric = board.champion, _point_metric(board)
    parts = {"on validation": (row.validation_with_basis, row.validation), "on test": (row.test_with_basis, row.test)}
    found = [
        f"{ours[metric]:.4g} {where} ({cost:+z.1%})"
        for where, (ours, alone) in parts.items()
        if (cost := _cost(board, ours, alone)) is not None
    ]
    if not found:
        return "These scores are the model's alone. `mortality explain` shows what its basis changes."
    how = "up to the base table" if board.has_base_table else "as it is handed over"
    return f"With its basis, {how}, its {metric} is {' and '.join(found)}."


def _point_metric(board: Leaderboard) -> str:
    return "mse_log" if board.objective in INTERVAL_METRICS else yearly_metric(board.objective)


def _cost(board: Leaderboard, with_basis: dict[str, float], alone: dict[str, float]) -> float | None:
    metric = _point_metric(board)
    return with_basis[metric] / alone[metric] - 1 if metric in with_basis and alone.get(metric) else None


def _champion(board: Leaderboard, row: Row) -> str:
    text = (
        ", ".join(filter(None, [row.label, row.correction, f"version {board.version}" if board.version else ""])) + "."
    )
    if "skill" in row.validation and row != board.lee_carter:
        text += f" On validation it has {_against(row.validation['skill'])} plain Lee-Carter."
    if row.repeats > 1:
        text += f" Its scores are means over {row.repeats} seeds."
    if board.decision == "held" and board.serving != board.version:
        state = "was held for review and waits no longer" if board.hold_is_over else "waits for review"
        text += f" It {state}, and version {board.serving} is the champion."
    return text


def _why(board: Leaderboard, row: Row) -> str:
    if board.incumbent and row.run_id != board.choice.run_id:
        rival = f"this sweep's {board.choice.label}"
        return f"It was the champion before, and {rival} did not beat it by the promotion margin."
    if row.baseline and row.rank == 1 and not all(other.baseline for other in board.rows):
        return "No searched model beat it on validation."
    return board.choice_reason


def _on_test(board: Leaderboard, row: Row) -> str:
    objective = board.objective
    if not board.test_years:
        return "No years were held back, so the score that chose it is likely to flatter it."
    if objective not in row.test:
        return "It has no score there, so its lead is unconfirmed."
    others = [one for one in board.rows if objective in one.test and one.run_id != row.run_id and not one.same_as]
    ahead = sorted(
        (one for one in others if one.test[objective] < row.test[objective]), key=lambda r: r.test[objective]
    )
    text = f"In {board.test_years}{' without shocks' * bool(row.test_with_shocks)} it"
    if "skill" in row.test and row != board.lee_carter:
        text += f" has {_against(row.test['skill'])} plain Lee-Carter and"
    text += f" ranks {len(ahead) + 1} of {len(others) + 1}{f' ({ahead[0].label} did best)' if ahead else ''}."
    if "skill" in row.test_with_shocks and row != board.lee_carter:
        skill = row.test_with_shocks["skill"]
        text += f" With the shocks of {board.test_shock_years} it has {_against(skill)} Lee-Carter."
    if "coverage" in row.test:
        text += f" Its 95% intervals held {row.test['coverage']:.0%} of the rates."
    return text


def _against(skill: float) -> str:
    if abs(skill) < _SAME_SKILL:
        return "the same error as"
    return f"{abs(skill):,.0%} {'less' if skill > 0 else 'more'} error than"
