"""`mortality table`"""

import sys
from typing import Annotated, Literal

import typer

from mortality_models.cli.options.store import ExperimentName, StoreOption, SweepOption
from mortality_models.cli.views.output import console, note, warn


def table(
    experiment: ExperimentName,
    by: Annotated[Literal["population", "sex", "horizon", "age"], typer.Option(help="The columns.")] = "population",
    on: Annotated[
        Literal["test", "validation"] | None,
        typer.Option(help="The years to score. Without it: the test years, if the sweep has scored any."),
    ] = None,
    metric: Annotated[
        str | None, typer.Option("--metric", metavar="METRIC", help="Without it: the sweep's objective.")
    ] = None,
    output_format: Annotated[
        Literal["markdown", "latex", "csv"],
        typer.Option("--format", help="LaTeX needs booktabs. CSV has every digit, and its notes on standard error."),
    ] = "markdown",
    sweep: SweepOption = None,
    store: StoreOption = None,
) -> None:
    """Give a paper's table of the models by population, sex, horizon or age."""
    from mortality_models.cli.views.table.latex import latex
    from mortality_models.cli.views.table.markdown import markdown
    from mortality_models.table_files import csv_safe_table
    from mortality_models.workflows.table import read_table

    with console(stderr=True).status("Scoring the stored forecasts"):
        found = read_table(experiment, store, by=by, on=on, metric=metric, sweep=sweep)
    if output_format == "csv":
        text = csv_safe_table(found.to_frame().reset_index()).to_csv(index=False, lineterminator="\n")
        for line in (found.caption, *found.notes):
            note(line)
    else:
        text = latex(found) if output_format == "latex" else markdown(found)
    # In UTF-8 whatever the terminal takes, so that names survive.
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()
    for line in found.sweep_notes:
        note(line)
    for warning in found.warnings:
        warn(warning)
