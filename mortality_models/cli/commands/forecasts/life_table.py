"""`mortality life-table`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_models.cli.options.basis import FLAGS, with_basis_options
from mortality_models.cli.options.champion import VersionOption
from mortality_models.cli.options.data import with_data_options
from mortality_models.cli.options.forecast import Level
from mortality_models.cli.options.given import refuse, warn_of_unused
from mortality_models.cli.options.model import Assignments, Seed
from mortality_models.cli.options.store import StoreOption
from mortality_models.errors import InputError

if TYPE_CHECKING:
    from mortality_models.workflows.hand_over.life_table import TableSource

_CHOICE_OF_SERIES = {"sexes", "populations"}


@with_data_options()
@with_basis_options
def life_table(
    what_if: dict[str, Any],
    data_options: dict[str, Any],
    context: typer.Context,
    experiment: Annotated[
        str | None, typer.Argument(metavar="[EXPERIMENT]", help="Use its champion's data and forecast.")
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="YEARS", help="Calendar years, such as 2030-2040. Else the last, or the first forecast."),
    ] = None,
    cohort: Annotated[str | None, typer.Option(metavar="YEARS", help="Years of birth, for cohort tables.")] = None,
    interest: Annotated[float | None, typer.Option(metavar="RATE", help="Value a life annuity: 0.03 for 3%.")] = None,
    shown_ages: Annotated[
        list[int] | None, typer.Option("--at", min=0, metavar="AGE", help="An age to print. Repeatable.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every age: .csv, .parquet or .xlsx.")] = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="MODEL", help="Forecast --data with this model.")
    ] = None,
    assignments: Assignments = None,
    level: Level = 0.95,
    paths: Annotated[
        int, typer.Option(metavar="N", help="Simulated paths behind the interval.", rich_help_panel="Uncertainty")
    ] = 1000,
    seed: Seed = 0,
    version: VersionOption = None,
    store: StoreOption = None,
) -> None:
    """Make period or cohort life tables, with life expectancy and annuity values."""
    from mortality_models.cli.views.life_table import print_life_tables
    from mortality_models.cli.views.listener import Printer
    from mortality_models.workflows.hand_over.champion import ChampionChoice
    from mortality_models.workflows.hand_over.life_table import TableRequest, make_life_tables
    from mortality_models.workflows.one_model.choice import ModelChoice

    origin: TableSource
    of_a_forecast = " ".join(key for key in FLAGS if key != "close_from")
    if experiment is not None:
        if set(data_options) - _CHOICE_OF_SERIES or model or assignments:
            raise InputError(
                "A champion brings its own data and model, of which only --sex and --population choose a part. "
                "Choose years with --period or --cohort, or leave out the experiment and give --data."
            )
        series = (data_options.get(key, ()) for key in ("populations", "sexes"))
        origin = ChampionChoice(experiment, version, store, *series)
    elif "source" not in data_options:
        raise InputError("There is nothing to make a table of. Name an experiment, or give --data.")
    else:
        refuse(context, "version store", "with --data. Name an experiment instead")
        if not model:
            for_a_model = f"assignments reference shocks shock_half_life {of_a_forecast}"
            refuse(context, for_a_model, "on observed rates. Add --model")
        origin = ModelChoice(model, assignments or [], data_options, seed) if model else data_options
    request = TableRequest(period, cohort, interest, what_if, level, paths, seed, out, shown_ages or [])
    table, fit = make_life_tables(origin, request, Printer())
    if table["expectancy_lower"].isna().all():
        warn_of_unused(
            context,
            f"level paths seed {of_a_forecast}",
            "on these tables: they hold no forecast, and so have no bounds",
        )
    print_life_tables(table, shown_ages, level, interest, fit if table["expectancy_lower"].notna().any() else None)
