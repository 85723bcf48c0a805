"""Each year's excess and weight, for the terminal."""

from itertools import groupby

from rich.console import RenderableType
from rich.text import Text

from mortality_models.cli.views.output import heading, show, table
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks.table import CAPTION, WeightedYear
from mortality_models.data.shocks.wording import shock_text, year_ranges

_MOST_ROWS = 60


def weights_parts(years: list[WeightedYear], data: MortalityData) -> list[RenderableType]:
    """A long table keeps its latest years."""
    since = sorted((one.year for one in years), reverse=True)[:_MOST_ROWS][-1]
    shown = [one for one in years if one.year >= since][: 2 * _MOST_ROWS]
    rows = [
        (
            "" if place else one.population,
            year_ranges([one.year], data.year_step),
            f"{one.excess:+z.1%}",
            f"{one.weight:.2f}",
            "shock" * one.is_shock,
        )
        for _, own in groupby(shown, lambda one: one.population)
        for place, one in enumerate(own)
    ]
    parts: list[RenderableType] = [table(("Population", "Year", "Excess", "Weight", ""), rows, labels=2)]
    if more := len(years) - len(shown):
        parts.append(Text(f"There are {more} more, most of them earlier. Choose fewer with --population.", "dim"))
    return [*parts, Text(CAPTION, "dim")]


def print_inspected(years: list[WeightedYear], data: MortalityData) -> None:
    if data.shock_rule.years == "none":
        return
    shocks = {name: [one.year for one in own if one.is_shock] for name, own in groupby(years, lambda x: x.population)}
    named = shock_text({name: own for name, own in shocks.items() if own}, data) or "none"
    if data.shock_rule.years != "auto":
        source = "As given by --shocks." if years else "None of the years given by --shocks is in the data."
    else:
        source = "Experiments use these estimates. Other commands do with --shocks auto." * bool(years)
    show(heading(f"Shock years: {named}", source), *(weights_parts(years, data) if years else []))
    print()
