"""`mortality data inspect` and `mortality data convert`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_models.cli.data_options import with_data_options

if TYPE_CHECKING:
    from mortality_models.data.readers.reading import Reading

app = typer.Typer(help="See how your data is read, or convert it.", no_args_is_help=True)
Sources = Annotated[list[str], typer.Argument(metavar="SRC...", help="Files, folders, zips or embedded samples.")]


@app.command()
@with_data_options(source=False)
def inspect(data_options: dict[str, Any], sources: Sources) -> None:
    """Say what was understood of the data, and what looks wrong."""
    reading = _examine(sources, data_options)
    print(reading.data, *reading.tables, *reading.notes, *reading.warnings, sep="\n")


@app.command()
@with_data_options(source=False)
def convert(
    data_options: dict[str, Any],
    sources: Sources,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where to write the table.")],
) -> None:
    """Write the data as one long CSV table."""
    table = _examine(sources, data_options).data.to_frame()
    table.to_csv(out, index=False)
    print(f"Wrote {len(table):,} rows to {out}", file=sys.stderr)


def _examine(sources: list[str], options: dict[str, Any]) -> "Reading":
    from mortality_models.data.source import examine
    from mortality_models.data.spec import DataSpec

    return examine(DataSpec.checked({"source": sources, **options}, "data"))
