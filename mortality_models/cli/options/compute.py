"""The flags of the commands that search: how much, for how long, and on what."""

from typing import Annotated

import typer

_PANEL = "Compute"

Trials = Annotated[int | None, typer.Option(min=1, help="Trials per family, in place of the experiment's.")]
Seed = Annotated[
    int | None,
    typer.Option(
        min=0, max=2**31 - 1, metavar="N", help="Seeds the search and the training, in place of the experiment's."
    ),
]
TimeLimit = Annotated[
    str | None, typer.Option(metavar="DURATION", help="End by then, such as 90s, 10m or 1h30m.", rich_help_panel=_PANEL)
]
Workers = Annotated[
    int | None,
    typer.Option(help="Trials at a time. Without it: one per CPU, and more for each GPU.", rich_help_panel=_PANEL),
]
GpusPerTrial = Annotated[
    float | None,
    typer.Option(
        help="A network trial's share of a GPU. Without it: 0.25 where torch can use one.", rich_help_panel=_PANEL
    ),
]
Address = Annotated[
    str | None, typer.Option(metavar="RAY", help="Run on this Ray cluster: HOST:PORT or auto.", rich_help_panel=_PANEL)
]
OptunaStorage = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="MORTALITY_OPTUNA_STORAGE",
        help="A database for the Optuna studies. Without it: optuna.db beside the store.",
        rich_help_panel=_PANEL,
    ),
]
