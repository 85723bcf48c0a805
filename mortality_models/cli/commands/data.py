"""`mortality data inspect` and `mortality data convert`"""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_models.cli.options.data import with_data_options

app = typer.Typer(help="See how your data is read, or convert it.", no_args_is_help=True)
Sources = Annotated[list[str], typer.Argument(metavar="SRC...", help="Files, folders, zips or embedded samples.")]


@app.command()
@with_data_options(source=False, without=["shock_half_life"])
def inspect(data_options: dict[str, Any], sources: Sources) -> None:
    """Say what was understood of the data, what was dropped, and what looks wrong."""
    from mortality_models.cli.views.shocks import print_inspected
    from mortality_models.data.summary import overview, series_table
    from mortality_models.workflows.data import inspect_data

    reading, years = inspect_data({"source": sources, **data_options})
    _print_list("Read", reading.tables)
    print(*overview(reading.data), "", *series_table(reading.data), "", sep="\n")
    print_inspected(years, reading.data)
    _print_list("Notes", reading.notes)
    _print_list("Warnings", reading.warnings, bullet="!", style="yellow")


@app.command()
@with_data_options(source=False, without=["shocks", "shock_half_life"])
def convert(
    data_options: dict[str, Any],
    sources: Sources,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the table: .csv, .parquet or .xlsx.")],
) -> None:
    """Write the data as one long table."""
    from mortality_models.cli.views.output import note, warn
    from mortality_models.workflows.data import convert_data

    reading, rows = convert_data({"source": sources, **data_options}, out)
    for text in reading.notes:
        note(f"Note: {text}")
    for text in reading.warnings:
        warn(text)
    note(f"Wrote {rows:,} rows to {out}")


def _print_list(heading: str, items: list[str], bullet: str = "-", style: str = "") -> None:
    from mortality_models.cli.views.output import console

    wrapper = textwrap.TextWrapper(80, f"  {bullet} ", "    ", break_long_words=False, break_on_hyphens=False)
    if items:
        console().print("\n".join([heading, *map(wrapper.fill, items), ""]), style=style, soft_wrap=True)
