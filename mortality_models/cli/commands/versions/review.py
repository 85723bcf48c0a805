"""`mortality changes`, `promote` and `rollback`"""

from typing import Annotated, Any

import typer

from mortality_models.cli.options.basis import with_basis_options
from mortality_models.cli.options.store import ExperimentName, StoreOption
from mortality_models.cli.views.output import note, print_json
from mortality_models.cli.views.versions import print_handover, print_moves, print_versions
from mortality_models.errors import InputError


@with_basis_options
def changes(
    what_if: dict[str, Any],
    experiment: ExperimentName,
    first: Annotated[
        int | None,
        typer.Option("--from", metavar="V", help="The version to start from. Without it: the champion before --to."),
    ] = None,
    second: Annotated[
        int | None, typer.Option("--to", metavar="V", help="Without it: the held version, else the champion.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the moves as JSON.")] = False,
    store: StoreOption = None,
) -> None:
    """Show how life expectancy and an annuity move between two versions, and why.

    A flag of the basis applies to both versions.
    """
    from mortality_models.workflows.versions.comparing import compare_versions

    moves, to_version = compare_versions(experiment, first, second, store, what_if)
    if as_json:
        print_json({"from_version": moves.from_version, "to_version": to_version} | moves.record())
    else:
        print_moves(moves, to_version, in_full=True)


def promote(experiment: ExperimentName, store: StoreOption = None) -> None:
    """Release the version that hold_above has held: make it the champion."""
    from mortality_models.workflows.versions import serving

    handover = serving.promote(experiment, store)
    print_versions(handover.versions)
    print_handover(handover)


def rollback(
    experiment: ExperimentName,
    version: Annotated[
        int | None, typer.Option(help="The version to serve. Without it: the champion before this one.")
    ] = None,
    only_list: Annotated[
        bool, typer.Option("--list", help="Show the versions and their moves, and change nothing.")
    ] = False,
    store: StoreOption = None,
) -> None:
    """Move the alias champion back to an earlier version. A held version is declined."""
    if only_list and version is not None:
        raise InputError("--list changes nothing, and --version chooses the champion. Give one.")
    from mortality_models.workflows.versions import serving

    if only_list:
        print_versions(versions := serving.list_versions(experiment, store))
        if any(not one.moves for one in versions[1:]):
            note("For moves that are not stored: mortality changes EXPERIMENT --from V --to V")
        return
    handover = serving.roll_back(experiment, version, store)
    print_versions(handover.versions)
    print_handover(handover)
