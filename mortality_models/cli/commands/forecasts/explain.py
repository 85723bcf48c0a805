"""`mortality explain`"""

from typing import Annotated, Any

import typer

from mortality_models.cli.options.basis import with_basis_options
from mortality_models.cli.options.champion import Populations, Sexes, VersionOption
from mortality_models.cli.options.model import AsJson
from mortality_models.cli.options.store import ExperimentName, StoreOption
from mortality_models.cli.views.output import print_json


@with_basis_options
def explain(
    what_if: dict[str, Any],
    experiment: ExperimentName,
    interest: Annotated[float, typer.Option(metavar="RATE", help="The annuity's yearly interest.")] = 0.03,
    populations: Populations = None,
    sexes: Sexes = None,
    as_json: AsJson = False,
    version: VersionOption = None,
    store: StoreOption = None,
) -> None:
    """State a champion's basis: each step from projection to table, the sensitivities and the track record."""
    from mortality_models.cli.views.explanation import print_note
    from mortality_models.cli.views.listener import Printer
    from mortality_models.workflows.hand_over.champion import ChampionChoice
    from mortality_models.workflows.hand_over.explain import explain_version

    champion = ChampionChoice(experiment, version, store, populations or (), sexes or (), what_if)
    note, number = explain_version(champion, interest, Printer())
    if as_json:
        print_json({"version": number} | note.record())
    else:
        print_note(note)
