"""`mortality report`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_models.cli.options.basis import with_basis_options
from mortality_models.cli.options.store import ExperimentName, StoreOption
from mortality_models.cli.views.output import console, note, warn


@with_basis_options
def report(
    what_if: dict[str, Any],
    experiment: ExperimentName,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write the page.")] = Path("report.html"),
    store: StoreOption = None,
) -> None:
    """Write an experiment's latest sweep as one HTML page, to read without MLflow."""
    from mortality_models.workflows.report import write_report

    with console(stderr=True).status("Drawing the report"):
        written = write_report(experiment, out, store, what_if)
    if not written.finished:
        warn("The sweep is unfinished, so the page has only its trials so far. Let it end, or run it with --resume.")
    for warning in written.warnings:
        warn(warning)
    note(f"Wrote {out}")
