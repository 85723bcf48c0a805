"""What the commands that forecast share: the interval and simulated paths."""

from pathlib import Path
from typing import Annotated, Literal

import typer

_PANEL = "Uncertainty"

Level = Annotated[float, typer.Option(help="The interval's probability.", rich_help_panel=_PANEL)]
Interval = Annotated[
    Literal["observed", "trend"],
    typer.Option(help="Bound the rate that will be observed, or the underlying one.", rich_help_panel=_PANEL),
]
Bootstrap = Annotated[
    int, typer.Option(metavar="N", help="Add the spread of N refits to resampled deaths.", rich_help_panel=_PANEL)
]
PathsOut = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write simulated paths of the underlying rates.", rich_help_panel=_PANEL),
]
Paths = Annotated[int, typer.Option(min=1, metavar="N", help="How many paths to write.", rich_help_panel=_PANEL)]
