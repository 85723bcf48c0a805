"""`mortality risk`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_models.cli.options.basis import with_basis_options
from mortality_models.cli.options.champion import Populations, Sexes, VersionOption
from mortality_models.cli.options.model import AsJson
from mortality_models.cli.options.store import ExperimentName, StoreOption
from mortality_models.cli.views.output import print_json


@with_basis_options
def risk(
    what_if: dict[str, Any],
    experiment: ExperimentName,
    interest: Annotated[float, typer.Option(metavar="RATE", help="The yearly interest: 0.03 for 3%.")],
    ages: Annotated[
        list[int] | None,
        typer.Option("--at", "--age", min=0, metavar="AGE", help="An annuitant's age. Repeatable.", show_default="65"),
    ] = None,
    populations: Populations = None,
    sexes: Sexes = None,
    paths: Annotated[int, typer.Option(metavar="N", help="Simulated futures behind the run-off value.")] = 5000,
    refits: Annotated[
        int | None,
        typer.Option(metavar="N", help="Refits behind the one-year value.", show_default="100, or 50 with a network"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the simulations.")] = 0,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table: .csv, .parquet or .xlsx.")] = None,
    as_json: AsJson = False,
    version: VersionOption = None,
    store: StoreOption = None,
) -> None:
    """Value a life annuity at its best estimate, at 99.5% in run-off and over one year, and under the 20% stress."""
    from mortality_models.cli.views.listener import Printer
    from mortality_models.cli.views.risk import print_risk
    from mortality_models.workflows.hand_over.champion import ChampionChoice
    from mortality_models.workflows.hand_over.risk import RiskRequest, measure_risk

    champion = ChampionChoice(experiment, version, store, populations or (), sexes or (), what_if)
    found = measure_risk(champion, RiskRequest(interest, ages or [], paths, refits, seed, out), Printer())
    if as_json:
        basis = {"year": found.year, "interest": interest, "paths": paths, "refits": found.refits, "seed": seed}
        print_json(basis | {"annuities": found.table.to_dict("records")})
    else:
        print_risk(found, interest, paths)
