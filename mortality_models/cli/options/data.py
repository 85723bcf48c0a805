"""The flags of every command that reads data. Each fills the key of the same meaning under an experiment's `data`."""

from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from mortality_models.cli.options.groups import with_options


def _flag(kind: Any, name: str, metavar: str, help: str, panel: str = "Data") -> Any:
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel)]


_SOURCE = {
    "source": _flag(list[str], "--data", "SRC", "A file, folder, zip or embedded sample. Repeat for several."),
    "reference": _flag(list[str], "--reference", "SRC", "A larger population to learn from. It is not scored."),
}
_FLAGS = {
    "years": _flag(str, "--years", "RANGE", "Years to use, such as 1950-1999 or 1950-."),
    "ages": _flag(str, "--ages", "RANGE", "Ages to use, such as 0-99."),
    "sexes": _flag(list[str], "--sex", "SEX", "female, male or total. Repeat for several."),
    "populations": _flag(list[str], "--population", "CODE", "A population to use. Repeat for several."),
    "weighting": _flag(str, "--weighting", "lives|amounts", "Rates by lives, or by pensions or sums assured."),
    "exclude_years": _flag(list[str], "--exclude-years", "YEARS", "Years to hide, such as 1914-1918,2020."),
    "shocks": _flag(str, "--shocks", "auto|none|YEARS", "Passing shocks, or their weights: 2020-2021=0,2022=0.25."),
    "shock_half_life": _flag(float, "--shock-half-life", "YEARS", "In which a shock's excess halves. Without it: 1."),
}
_READING_FLAGS = {
    "quantity": (
        list[str],
        "--quantity",
        "[NAME=]KIND",
        "What a file, sheet or column holds: deaths, exposure, deaths_amount, exposure_amount, population_midyear, "
        "population_jan1, population_dec31, rate, probability or survivors.",
    ),
    "per": (list[str], "--per", "[NAME=]N", "Rates are per so many people, such as 1000."),
    "counts_in": (list[str], "--counts-in", "[NAME=]N", "Counts are in units of so many, such as 1000."),
    "sex_of": (list[str], "--sex-of", "[NAME=]SEX", "The sex of a file, sheet, column or code, such as 1=male."),
    "population_of": (list[str], "--population-of", "[NAME=]CODE", "The population of a file, sheet or column."),
    "columns": (list[str], "--column", "NAME=ROLE", "year, age, sex, population, quantity, value or ignore."),
    "where": (list[str], "--where", "COLUMN=TEXT", "Keep only the rows with this text in this column."),
    "labels": (list[str], "--label", "TEXT=MEANING", "What an unknown label means, such as Tiny=0, or TEXT=drop."),
    "age_definition": (list[str], "--age-definition", "[NAME=]KIND", "completed, or reached in the year."),
    "sheets": (list[str], "--sheet", "NAME", "A sheet, or an object of an R file, to read. Repeat for several."),
    "decimal": (str, "--decimal", "MARK", "The decimal mark: . or ,"),
    "zero_marks": (list[str], "--zero-mark", "TEXT", "A mark that means zero, such as a dash."),
    "encoding": (str, "--encoding", "NAME", "The code page of files that are not Unicode, such as cp1250."),
    "last_observed_year": (int, "--last-observed-year", "YEAR", "Later years are projections and are dropped."),
}
_FLAGS |= {key: _flag(*flag, panel="Where a file is unclear") for key, flag in _READING_FLAGS.items()}


def with_data_options(
    *, source: bool = True, without: Collection[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the data flags to a command, which receives those that were given as the dict `data_options`.

    It goes `without` the keys that could have no effect on it.
    """
    flags = {key: flag for key, flag in ((_SOURCE if source else {}) | _FLAGS).items() if key not in without}
    return with_options("data_options", flags)
