"""`mortality init`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from mortality_models.cli.options.data import with_data_options
from mortality_models.cli.options.store import command_line

_SAMPLE = "denmark"


@with_data_options()
def init(
    data_options: dict[str, Any],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path("experiment.yaml"),
    name: Annotated[str | None, typer.Option(help="The experiment's name. Without it: the data's.")] = None,
) -> None:
    """Write a commented experiment file that suits your data."""
    from mortality_models.data.amounts.wording import by_weighting
    from mortality_models.workflows.init.experiment_file import write_experiment_file

    data = write_experiment_file({"source": _SAMPLE} | data_options, out, name)
    print(f"Wrote {out} for {len(data.series)} series, {data.extent}{by_weighting(data)}.")
    if "source" not in data_options:
        print(f"It uses the sample {_SAMPLE}. Give --data for a file that suits your own data.")
    print(f"\nRead it, then run:\n  {command_line('sweep', str(out))}")
