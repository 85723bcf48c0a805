"""`mortality report`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_models.cli.options.basis import with_basis_options
from mortality_models.cli.options.store import ExperimentName, StoreOption, SweepOption
from mortality_models.cli.views.output import console, note, warn


@with_basis_options
def report(
    what_if: dict[str, Any],
    experiment: ExperimentName,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write the page.")] = Path("report.html"),
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write each figure there, as an SVG file.")
    ] = None,
    all_rows: Annotated[
        bool, typer.Option("--all-rows", help="Draw every row in the error figures, not only the leading ones.")
    ] = False,
    sweep: SweepOption = None,
    store: StoreOption = None,
) -> None:
    """Write a sweep as one HTML page, to read without MLflow."""
    from mortality_models.workflows.report import write_report

    with console(stderr=True).status("Drawing the report"):
        written = write_report(experiment, out, store, what_if, sweep=sweep, figures=figures, all_rows=all_rows)
    if not written.finished:
        warn("The sweep is unfinished, so the page has only its trials so far. Let it end, or run it with --resume.")
    for warning in written.warnings:
        warn(warning)
    count = len(written.figures)
    note(f"Wrote {out}" + (f", and {count} figure{'s' * (count != 1)} in {figures}" if figures else ""))
