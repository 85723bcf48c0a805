"""A made-up pension fund whose true rates and dispersion are known."""

import numpy as np
import pandas as pd

KEYS = ["sex", "year", "age"]
LIVES, AMOUNTS = ["deaths", "exposure"], ["deaths_amount", "exposure_amount"]
# The pension of those who die, over that of all.
SELECTION = 0.8


def fund(seed=0, lives=10_000, years=12, growth=0.03, spread=0.9):
    """A long table. Pensions are lognormal, grow over the years and fall with age."""
    random = np.random.default_rng(seed)
    grid = pd.MultiIndex.from_product([["female", "male"], range(2000, 2000 + years), range(60, 96)], names=KEYS)
    table = grid.to_frame(index=False)
    age, year = table["age"] - 60, table["year"] - 2000
    table["exposure"] = (lives / 17 * np.exp(-((age / 20) ** 2.5))).round(2)
    table["true_rate"] = np.where(table["sex"] == "male", 0.01, 0.007) * np.exp(0.1 * age - 0.02 * year)
    table["deaths"] = random.poisson(table["exposure"] * table["true_rate"])
    pension = 9000 * np.exp(growth * year - 0.015 * age)
    cells = np.repeat(table.index, table["deaths"])
    sizes = np.bincount(cells, random.lognormal(-(spread**2) / 2, spread, len(cells)), len(table))
    return table.assign(
        population="fund",
        deaths_amount=(SELECTION * pension * sizes).round(2),
        exposure_amount=(pension * table["exposure"]).round(2),
        dispersion=SELECTION * pension * np.exp(spread**2),
    )


def columns(table, *names):
    return table[["population", *KEYS, *names]]


def under_plain_headings(table, unit=1):
    return columns(table).assign(deaths=table["deaths_amount"] / unit, exposure=table["exposure_amount"] / unit)


def cube(table, name):
    """A column in the shape of the data."""
    return table[name].to_numpy().reshape(2, table["year"].nunique(), -1).transpose(0, 2, 1)
