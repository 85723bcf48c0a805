"""`mortality forecast`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mortality_models.cli.champion import VersionOption, load_champion
from mortality_models.cli.forecast_view import forecast_sample
from mortality_models.cli.output import note, show
from mortality_models.cli.store_options import ExperimentName, StoreOption
from mortality_models.table_files import check_output, write_table


def forecast(
    experiment: ExperimentName,
    horizon: Annotated[int, typer.Option(min=1, metavar="N", help="Years to forecast.")] = 10,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the rates: .csv, .parquet or .xlsx.")] = None,
    layout: Annotated[
        Literal["long", "wide"], typer.Option(help="A row for each cell, or ages down and years across.")
    ] = "long",
    level: Annotated[float, typer.Option(help="The interval's probability.")] = 0.95,
    version: VersionOption = None,
    store: StoreOption = None,
) -> None:
    """Forecast with an experiment's champion."""
    from mortality_models.models.forecast import check_level
    from mortality_models.models.forecast_tables import wide_table

    check_level(level)
    if out:
        check_output(out)
    result = load_champion(experiment, version, store).forecast(horizon, level)
    show(forecast_sample(result))
    if out:
        write_table(wide_table(result) if layout == "wide" else result.to_frame(), out)
        note(f"Wrote {out}")
