"""Showing a store in MLflow's UI."""

from collections.abc import Callable
from pathlib import Path

from mortality_models.errors import InputError, MortalityError
from mortality_models.search.experiment import experiment_name
from mortality_models.tracking.location import Location
from mortality_models.workflows.stores import open_store


def show_runs(
    experiment: str | None,
    store: str | Path | None,
    port: int | None,
    starting: Callable[[], None],
    ready: Callable[[str], None],
) -> None:
    """Give `ready` a link to the latest sweep's runs. Unless the store is a server, serve them until interrupted."""
    if port and Location.parse(store).is_server:
        raise InputError("--port has no effect, as the store is a server that has its own UI. Leave it out.")
    name, opened = experiment and experiment_name(experiment), open_store(store)
    from mortality_models.tracking.ui import newest_sweep, serving
    from mortality_models.tracking.views.links import link

    sweep = newest_sweep(opened, name)
    if opened.location.is_server:
        ready(link(opened.location.uri, sweep))
        return
    starting()
    with serving(opened, port) as (url, server):
        ready(link(url, sweep))
        raise MortalityError(f"The MLflow UI ended with status {server.wait()}.")
