"""`mortality leaderboard`"""

import sys
from typing import Annotated, Literal

import typer

from mortality_models.cli.options.store import ExperimentName, StoreOption, SweepOption
from mortality_models.cli.views.output import print_json


def leaderboard(
    experiment: ExperimentName,
    by: Annotated[
        str | None, typer.Option(metavar="METRIC", help="Rank by another validation metric, or by test_METRIC.")
    ] = None,
    every_trial: Annotated[bool, typer.Option("--all", help="List every complete trial, not only winners.")] = False,
    population: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Rank on this population alone. Repeat it for more.")
    ] = None,
    sex: Annotated[list[str] | None, typer.Option("--sex", metavar="SEX", help="Rank on this sex alone.")] = None,
    output_format: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="CSV and JSON give every metric.")
    ] = "table",
    sweep: SweepOption = None,
    store: StoreOption = None,
) -> None:
    """Show how the models of a sweep rank."""
    from mortality_models.cli.views.leaderboard import leaderboard_csv, print_leaderboard
    from mortality_models.workflows.leaderboard import read_leaderboard

    board = read_leaderboard(
        experiment, store, every_trial=every_trial, population=population or (), sex=sex or (), sweep=sweep
    )
    ranked = board.sorted_by(by) if by else board
    if output_format == "json":
        print_json(ranked.records())
    elif output_format == "csv":
        # In UTF-8 whatever the terminal takes, so that names survive.
        sys.stdout.buffer.write(leaderboard_csv(ranked).encode())
    else:
        print_leaderboard(board, by, every_trial=every_trial)
