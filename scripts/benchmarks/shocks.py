"""What `shocks: auto` does to `local_trend`'s forecast, with each country fitted alone on ages 0-99.

    python scripts/benchmarks/shocks.py HMD_FOLDER

Life expectancy is that of `mortality life-table`. Errors and moves are means of absolute values over series.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_models import BacktestPlan, Fit, MortalityData, backtest, create_model, life_table, read_data
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import suspected_shocks
from mortality_models.life_tables.key_figures import key_figures

RULES = ("none", "auto")
MODEL = create_model("local_trend")


def part(data: MortalityData, population: str, first: int, last: int, rule: str = "none") -> MortalityData:
    own = data.take([one.population == population for one in data.series])
    own = own.take(years=(own.years >= first) & (own.years <= last)).trimmed_years()
    return replace(own, shock_rule=ShockRule(rule))


def expectancy(source: MortalityData | Fit, year: int) -> np.ndarray:
    """Shaped (series, at birth and at 65)."""
    table = life_table(source, period=year, level=0.5, paths=4)
    return table.loc[table["age"].isin([0, 65]), "expectancy"].to_numpy().reshape(-1, 2)


def pandemic(data: MortalityData) -> pd.DataFrame:
    rows = []
    for name in (name for name in data.populations if part(data, name, 1950, 9999).last_year >= 2023):
        actual = expectancy(part(data, name, 1950, 2023), 2023)
        before = expectancy(MODEL.fit(part(data, name, 1950, 2019)), 2050)
        for rule in RULES:
            for origin in (2020, 2021, 2022):
                fit = MODEL.fit(part(data, name, 1950, origin, rule))
                errors, moves = abs(expectancy(fit, 2023) - actual), abs(expectancy(fit, 2050) - before)
                rows += [(rule, *error, move[1], move[1]) for error, move in zip(errors, moves, strict=True)]
    columns = {"e0 in 2023": "mean", "e65 in 2023": "mean", "move of e65 in 2050": "mean", "largest move": "max"}
    return pd.DataFrame(rows, columns=["shocks", *columns]).groupby("shocks").agg(columns)


def with_quiet_years(country: MortalityData, last: int) -> MortalityData:
    """Each added year has 1% fewer deaths than the one before."""
    years = np.arange(country.years[0], last + 1)
    source = np.minimum(np.arange(len(years)), len(country.years) - 1)
    lighter = 0.99 ** (years - country.last_year).clip(min=0)
    cells = {name: getattr(country, name)[..., source] * lighter for name in ("rates", "deaths")}
    return replace(country, years=years, exposure=country.exposure[..., source], **cells)


def year_by_year(data: MortalityData) -> pd.DataFrame:
    """The annuity at 65, as a mean of the sexes, as the years from 2020 arrive. Moves are in percent."""
    rows = []
    for name in (name for name in data.populations if part(data, name, 1970, 9999).last_year >= 2023):
        for rule in RULES:
            real = part(data, name, 1970, 9999, rule).take(ages=data.ages >= 40)
            longer = with_quiet_years(real, 2030)
            fits = {year: MODEL.fit(longer.take(years=longer.years <= year)) for year in range(2019, 2031)}
            for year in range(2020, 2031):
                old, new = (key_figures(fits[one], year + 1).by_series["annuity"].mean() for one in (year - 1, year))
                move = 100 * abs(new / old - 1)
                rows.append((rule, *((move, 0) if year <= real.last_year else (0, move))))
    columns = ["shocks", "largest move in a real year", "largest move in a quiet year"]
    return pd.DataFrame(rows, columns=columns).groupby("shocks").max()


def calm_years(data: MortalityData) -> pd.DataFrame:
    rows = []
    for origin, horizon in ((1999, 17), (2009, 10)):
        plan = BacktestPlan(horizon=1, folds=1, test_years=horizon)
        for name in data.populations:
            for rule in RULES:
                result = backtest(MODEL, part(data, name, 1950, origin + horizon, rule), plan)
                scores = (result.test_with_shocks or result.test).overall
                rows.append((origin, rule, scores["balanced_deviance"], scores["e65_mae"]))
    table = pd.DataFrame(rows, columns=["origin", "shocks", "balanced_deviance", "e65_mae"])
    return table.groupby(["origin", "shocks"]).mean()


def history(data: MortalityData) -> pd.DataFrame:
    """Male life expectancy at birth, ten years after each origin."""
    rows = []
    for name, origins in (("FRATNP", (1915, 1918, 1940, 1944)), ("HUN", (1970, 1975, 1980))):
        for origin in origins:
            found = suspected_shocks(part(data, name, 1880, origin)).get(name, [])
            years = [year for year in found if year > origin - 9]
            forecasts = [MODEL.fit(part(data, name, 1880, origin, rule)) for rule in RULES]
            sources = [*forecasts, part(data, name, 1880, 9999)]
            rows.append((name, origin, years, *(expectancy(one, origin + 10)[1, 0] for one in sources)))
    return pd.DataFrame(rows, columns=["population", "origin", "recent shock years", *RULES, "observed"])


if __name__ == "__main__":
    everything = read_data(sys.argv[1], ages="0-99")
    for benchmark in (pandemic, year_by_year, calm_years, history):
        print(benchmark(everything).round(5).to_string(), end="\n\n")
