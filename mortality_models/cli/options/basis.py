"""The flags of every command that uses a forecast. Each replaces the key of the same name in the stored basis."""

from typing import Annotated, Any

import typer

from mortality_models.cli.options.groups import with_options


def _flag(kind: Any, name: str, metavar: str | None, help: str) -> Any:
    panel = "The basis of this run"
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel)]


FLAGS = {
    "basis": _flag(str, "--basis", "NAME", "Start from default, or from model: the projection with a shock's tail."),
    "smoothing": _flag(bool, "--smoothing/--no-smoothing", None, "Smooth the forecast over ages."),
    "long_term_rate": _flag(
        str, "--long-term-rate", "RATE", "Improvement settles at this rate: 0.015 for 1.5%. Or estimated, or model."
    ),
    "follow_years": _flag(str, "--follow-years", "N", "The years for which improvement is the model's."),
    "converge_years": _flag(str, "--converge-years", "N", "The year of the forecast in which it has settled."),
    "taper": _flag(str, "--taper", "AGES", "The rate falls to zero between these ages, such as 85-110. Or none."),
    "order_sexes": _flag(bool, "--order-sexes/--no-order-sexes", None, "Keep male rates above female ones."),
    "shock_tail": _flag(str, "--shock-tail", "KIND", "A shock's last excess is fading or permanent. Or none."),
    "close_from": _flag(str, "--close-from", "AGE", "Replace the rates from this age by Kannisto's curve. Or none."),
    "base_table": _flag(str, "--base-table", "FILE", "Apply the improvement to your own table. Or none."),
    "base_year": _flag(int, "--base-year", "YEAR", "The base table's year. Without it: its own, else the data's last."),
    "base_has_excess": _flag(
        bool, "--base-has-excess/--no-base-has-excess", None, "Take its year's passing excess out of the base table."
    ),
}
with_basis_options = with_options("what_if", FLAGS)
