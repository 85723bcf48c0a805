"""An annuity's risk figures, for the terminal."""

from typing import Any

from rich.text import Text

from mortality_models.cli.views.output import heading, show, table
from mortality_models.life_tables.risk.capital import Risk

_MEASURES = {"run_off": "Run-off, 99.5%", "one_year": "One-year value at risk, 99.5%", "stress": "Every q 20% lower"}


def print_risk(risk: Risk, interest: float, paths: int) -> None:
    rows = [cells for row in risk.table.to_dict("records") for cells in _lines(row)]
    show(
        heading(f"A life annuity of 1 a year in advance, from {risk.year}, at {100 * interest:g}% interest"),
        table(("Series", "Age", "Measure", "Value", "Capital", "Error"), rows, labels=3),
        Text(
            "Capital is the share above the best estimate. Error is its Monte Carlo standard error, from "
            f"{paths:,} paths and {risk.refits:,} refits.",
            "dim",
        ),
    )


def _lines(row: dict[Any, Any]) -> list[list[str]]:
    lines = [[f"{row['population']} {row['sex']}", str(row["age"]), "Best estimate", f"{row['best_estimate']:.3f}"]]
    for name, title in _MEASURES.items():
        error = f"{row[f'{name}_error']:.2%}" if f"{name}_error" in row else ""
        lines.append(["", "", title, f"{row[name]:.3f}", f"{row[f'{name}_capital']:.2%}", error])
    return lines
