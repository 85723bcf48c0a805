"""`mortality forecast`"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from mortality_models.cli.options.basis import with_basis_options
from mortality_models.cli.options.champion import Populations, Sexes, VersionOption
from mortality_models.cli.options.forecast import Bootstrap, Interval, Level, Paths, PathsOut
from mortality_models.cli.options.given import refuse, warn_of_unused
from mortality_models.cli.options.store import ExperimentName, StoreOption
from mortality_models.cli.views.output import show


@with_basis_options
def forecast(
    what_if: dict[str, Any],
    context: typer.Context,
    experiment: ExperimentName,
    horizon: Annotated[int, typer.Option(min=1, metavar="N", help="Years to forecast.")] = 10,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the values: .csv, .parquet or .xlsx.")] = None,
    value: Annotated[
        Literal["rate", "q", "improvement"],
        typer.Option(help="Death rates, probabilities of dying, or a scale of their yearly fall."),
    ] = "rate",
    layout: Annotated[
        Literal["long", "wide"], typer.Option(help="A row for each cell, or ages down and years across.")
    ] = "long",
    to_age: Annotated[
        int | None, typer.Option(metavar="AGE", help="The last age, such as 120.", show_default="the data's")
    ] = None,
    populations: Populations = None,
    sexes: Sexes = None,
    level: Level = 0.95,
    interval: Interval = "observed",
    bootstrap: Bootstrap = 0,
    paths_out: PathsOut = None,
    paths: Paths = 1000,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the paths.", rich_help_panel="Uncertainty")] = 0,
    version: VersionOption = None,
    store: StoreOption = None,
) -> None:
    """Forecast with an experiment's champion: rates, probabilities or an improvement scale."""
    from mortality_models.cli.views.forecast import forecast_sample
    from mortality_models.cli.views.listener import Printer
    from mortality_models.workflows.hand_over.champion import ChampionChoice
    from mortality_models.workflows.hand_over.forecast import forecast_version
    from mortality_models.workflows.hand_over.forecast_files import ForecastRequest

    if not paths_out:
        refuse(context, "paths", "without a file for the paths. Add --paths-out")
        warn_of_unused(context, "seed", "without --paths-out: it seeds only the paths")
    if not (out or paths_out):
        refuse(context, "layout", "without a file. Add --out")
    if value == "improvement":
        bounds = "level interval" + " bootstrap" * (not paths_out)
        refuse(context, bounds, "on an improvement scale, which has no bounds. Give --value q")
        refuse(context, "base_table", "on an improvement scale, which is the same for any table. Give --value q")
    values = forecast_version(
        ChampionChoice(experiment, version, store, populations or (), sexes or (), what_if),
        ForecastRequest(
            horizon, out, level, interval, bootstrap, paths_out, paths, seed, layout == "wide", value, to_age
        ),
        Printer(),
    )
    show(forecast_sample(values))
