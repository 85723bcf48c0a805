"""What the commands that use a store share."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from mortality_models.credentials import redact

ExperimentName = Annotated[
    str, typer.Argument(metavar="EXPERIMENT", help="An experiment file, or the name of a shipped one.")
]
StoreOption = Annotated[
    str | None,
    typer.Option(
        "--store",
        metavar="FOLDER_OR_URI",
        help="The MLflow store. Without it: MLFLOW_TRACKING_URI, else ./mlflow.",
    ),
]
SweepOption = Annotated[
    str | None,
    typer.Option(
        "--sweep",
        metavar="NUMBER_OR_ID",
        help="One that `mortality sweeps` lists, by its number or the start of its run's id. Without it: the latest.",
    ),
]


def _load_env_file(file: Path | None) -> None:
    if file:
        from mortality_models.workflows.schedule.environment import read_env_file

        os.environ.update(read_env_file(file))


# Eager, so that the other flags see its variables.
EnvFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        callback=_load_env_file,
        is_eager=True,
        help="An environment file of NAME=VALUE lines, such as tokens and passwords.",
    ),
]


def command_line(*arguments: str, store: str | None = None) -> str:
    """A command for the user to copy. It starts as theirs did, so it works without an activated environment too."""
    program = Path(sys.argv[0])
    on_path = program.stem != "mortality" or Path(shutil.which("mortality") or "").parent == program.absolute().parent
    words = ["mortality" if on_path else str(program), *arguments, *(["--store", store] if store else [])]
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([redact(word) for word in words])
