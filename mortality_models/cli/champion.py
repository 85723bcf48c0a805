"""What the commands that use a registered model share."""

from typing import TYPE_CHECKING, Annotated

import typer

from mortality_models.cli.model_options import describe
from mortality_models.cli.output import note, warn
from mortality_models.cli.store_options import open_store

if TYPE_CHECKING:
    from mortality_models.models.fit import Fit

VersionOption = Annotated[
    int | None, typer.Option("--version", metavar="V", help="A registered version.", show_default="the champion")
]


def load_champion(experiment: str, version: int | None, store: str | None) -> "Fit":
    """The experiment's champion, or that version of it. Says on standard error which was loaded."""
    from mortality_models.models.sparse_cells import raised_populations
    from mortality_models.search.experiment import experiment_name
    from mortality_models.tracking.registry import Registry

    name = experiment_name(experiment)
    registry = Registry(open_store(store), name)
    found = registry.version(version)
    fit = registry.load(found)
    note(f"{name}, version {found.number}: {found.tags['family']} on {describe(fit.data)}")
    if raised := raised_populations(fit):
        warn(
            f"in {', '.join(raised)}, rates at ages with under two deaths a year are above the underlying ones "
            "(sparse_cells=nonzero). For life tables or prices, sweep with objective: deviance."
        )
    return fit
