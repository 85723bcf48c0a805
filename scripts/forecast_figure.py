"""Draw docs/images/forecast.png: life expectancy in the embedded US sample, and its forecast.

Usage: python scripts/forecast_figure.py [EXPERIMENT [STORE]]

With an experiment it draws that champion. Without one it fits `local_trend`, which needs no sweep.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from mortality_models import Fit, create_model, read_data
from mortality_models.life_tables.key_figures import key_figures
from mortality_models.models.names import name_of
from mortality_models.report.drawing import colours
from mortality_models.workflows.versions.loading import load_version

OUT = Path(__file__).parents[1] / "docs" / "images" / "forecast.png"
HORIZON, PAST_YEARS, PATHS = 50, 60, 2000
COLOURS = {"female": colours.ORANGE, "male": colours.BLUE, "total": colours.GREEN}
SOFT = "#59626e"


def draw_age(axes: Axes, table: pd.DataFrame, last_year: int) -> None:
    for sex, rows in table.groupby("sex"):
        past, future, colour = rows[rows["year"] <= last_year], rows[rows["year"] > last_year], COLOURS[sex]
        axes.fill_between("year", "expectancy_lower", "expectancy_upper", data=future, color=colour, alpha=0.16, lw=0)
        axes.plot("year", "expectancy", ".", data=past, color=colour, markersize=3.5)
        axes.plot("year", "expectancy", data=future, color=colour, lw=2)
        year, value = future[["year", "expectancy"]].iloc[-1]
        axes.text(year + 1.5, value, f"{sex} {value:.1f}", color=colour, va="center", fontsize=9)
    axes.axvline(last_year + 0.5, color=colours.UNKNOWN, lw=0.8, zorder=0)
    axes.grid(axis="y", color=colours.GRID)
    axes.set(axisbelow=True, xlim=(table["year"].min() - 2, table["year"].max()))
    axes.locator_params(nbins=6, integer=True, steps=[1, 2, 5, 10])
    axes.tick_params(length=0, labelsize=8.5, labelcolor=SOFT)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(colours.GREY)


def draw(fit: Fit) -> Figure:
    data, table = fit.data, key_figures(fit, horizon=HORIZON, paths=PATHS).by_year
    table = table[(table["population"] == data.populations[0]) & (table["year"] > data.last_year - PAST_YEARS)]
    figure = Figure((8.8, 3.1), dpi=170, layout="constrained")
    for axes, (age, rows) in zip(figure.subplots(1, 2), table.groupby("age"), strict=True):
        draw_age(axes, rows, data.last_year)
        axes.set_title(f"Life expectancy at {age or 'birth'}", loc="left", fontsize=10.5, color=colours.INK)
    basis = f"{data.populations[0]}: observed to {data.last_year}, then {name_of(fit.model)} with its 95% interval"
    figure.supxlabel(basis, x=0.005, ha="left", fontsize=8.5, color=SOFT)
    return figure


def main(experiment: str | None = None, store: str | None = None) -> None:
    if experiment:
        fit = load_version(experiment, store=store).fit
    else:
        fit = create_model("local_trend").fit(read_data("us", ages="0-99", years="1950-")).steadied()
    draw(fit).savefig(OUT)
    Image.open(OUT).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(OUT, optimize=True)
    print(f"Wrote {OUT}, {OUT.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main(*sys.argv[1:])
