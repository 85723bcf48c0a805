"""`mortality compare`"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mortality_models.cli.options.model import AsJson
from mortality_models.cli.options.store import ExperimentName, StoreOption, SweepOption
from mortality_models.cli.views.output import heading, p_value, print_json, show, table

if TYPE_CHECKING:
    from mortality_models.evaluation.comparison import Comparison


def compare(
    experiment: ExperimentName,
    first: Annotated[str, typer.Argument(metavar="ROW", help="A row's name or rank, or a trial such as arima-7.")],
    second: Annotated[str, typer.Argument(metavar="OTHER", help="Another row.", show_default="the leader")] = "1",
    on: Annotated[Literal["validation", "test"], typer.Option(help="The years to compare them on.")] = "validation",
    as_json: AsJson = False,
    sweep: SweepOption = None,
    store: StoreOption = None,
) -> None:
    """Test whether two rows of a leaderboard differ by more than chance."""
    from mortality_models.workflows.leaderboard import compare_rows

    found = compare_rows(experiment, first, second, store, on=on, sweep=sweep)
    board, ours, theirs, metric, result = found.board, found.first[0], found.second[0], found.metric, found.result
    if as_json:
        verdicts = {"tied": result.tied, "clear": result.is_clear}
        print_json({"first": ours, "second": theirs, "metric": metric, **asdict(result), **verdicts})
        return
    rows = [(*found.first, result.first_wins), (*found.second, result.second_wins)]
    tests = [
        ("Diebold-Mariano", result.dm_statistic, p_value(result.dm_p_value)),
        ("Paired t", result.t_statistic, p_value(result.t_p_value)),
    ]
    if result.seed_p_value is not None:
        tests.append(("Welch, over seeds", result.seed_statistic, p_value(result.seed_p_value)))
    years = board.test_years if on == "test" else board.validation_years
    has_calm_years = any(row.test_with_shocks for row in board.rows)
    shocks = f"Shock years, left out: {board.test_shock_years}" if on == "test" and has_calm_years else ""
    show(
        heading(f"{board.experiment}: yearly {on} errors, {years}", shocks),
        table(("Trial", metric, "Years won"), rows),
        table(("Test", "Statistic", "p"), tests),
        _conclusion(result, ours, theirs),
    )


def _conclusion(result: "Comparison", first: str, second: str) -> str:
    from mortality_models.evaluation.comparison import SIGNIFICANCE, SMALL_GAP

    better, worse = (first, second) if result.relative_difference < 0 else (second, first)
    gap = abs(result.relative_difference)
    behind = f"{worse} has {gap:,.1%} more error"
    if result.is_clear:
        return f"{better} is better, by more than chance at the {SIGNIFICANCE:.0%} level: {behind}."
    if gap <= SMALL_GAP:
        return f"The two cannot be told apart: {behind}, within the {SMALL_GAP:.0%} that counts as a tie."
    if result.dm_p_value is None:
        why = "the years are too few for Diebold-Mariano"
    elif not result.differs_by_year:
        why = f"Diebold-Mariano gives p = {p_value(result.dm_p_value)}"
    elif result.may_be_seed_luck:
        why = f"the test over seeds gives p = {p_value(result.seed_p_value)}"
    else:
        why = "a random model that was scored on one seed may owe it to that seed"
    start = "The two cannot be told apart" if result.tied else "Neither is shown to forecast better"
    return f"{start}: {behind} in these years, but that may be chance, as {why}."
