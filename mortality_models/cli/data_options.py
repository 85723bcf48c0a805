"""The flags of every command that reads data. Each fills the key of the same meaning under an experiment's `data`."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer


def _flag(kind: Any, name: str, metavar: str, help: str, panel: str = "Data") -> Any:
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel)]


_SOURCE = {"source": _flag(list[str], "--data", "SRC", "A file, folder, zip or embedded sample. Repeat for several.")}
_FLAGS = {
    "years": _flag(str, "--years", "RANGE", "Years to use, such as 1950-1999 or 1950-."),
    "ages": _flag(str, "--ages", "RANGE", "Ages to use, such as 0-99."),
    "sexes": _flag(list[str], "--sex", "SEX", "female, male or total. Repeat for several."),
    "populations": _flag(list[str], "--population", "CODE", "A population to use. Repeat for several."),
    "exclude_years": _flag(list[str], "--exclude-years", "YEARS", "Years to hide, such as 1914-1918,2020."),
}


def with_data_options(*, source: bool = True) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the data flags to a command, which receives those that were given as the dict `data_options`."""
    flags = (_SOURCE if source else {}) | _FLAGS

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {key: value for key in flags if (value := arguments.pop(key)) not in (None, [])}
            command(data_options=given, **arguments)

        own = [p for name, p in inspect.signature(command).parameters.items() if name != "data_options"]
        added = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for key, annotation in flags.items()
        ]
        run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate
