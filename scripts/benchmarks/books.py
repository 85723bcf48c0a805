"""How well does `relative` forecast small populations whose true rates are known, and how does it scale?

    python scripts/benchmarks/books.py HMD_FOLDER

A book is 30,000 lives aged 55-99, observed in 1998-2009, who die at a country's rates times a ratio that runs from
0.65, 0.9 or 1.3 at the first age to 1 at the last. Its reference is that country or, for every other country, the next
one in the folder. The truth is the scaled rates of 2010-2019.

A book by amounts has lognormal pensions that grow by 3% a year and fall by 1.5% with each year of age. Its rates by
amounts run from 0.65, 0.8 or 0.95 of its country's at the first age to 1 at the last. Last comes the share of such
books whose interval of actual over expected holds the true ratio.
"""

import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_models import Model, MortalityData, create_model, read_data
from mortality_models.report.figures.reference_figures import Experience

LIVES, FIRST_RATIOS, YEARS_SEEN, HORIZON = 30_000, (0.65, 0.9, 1.3), 12, 10
# A smaller country's own rates are too noisy to serve as a truth.
FEWEST_PEOPLE = 1e6
MODELS = {
    "local_trend on the book alone": create_model("local_trend"),
    "one actual/expected ratio": create_model("relative", by_age=False, time_term=False),
    "relative": create_model("relative"),
}
# The standard deviation of log pensions.
PENSION_SPREAD, FIRST_RATIOS_BY_AMOUNTS, COVERAGE_BOOKS = 1.0, (0.65, 0.8, 0.95), 200
RANDOM = np.random.default_rng(0)


def books_of(country: MortalityData, nation: MortalityData, ratios: np.ndarray) -> MortalityData:
    """One book for each row of `ratios`."""
    seen = country.take(years=slice(-HORIZON - YEARS_SEEN, -HORIZON))
    exposure = np.tile(seen.exposure * LIVES / seen.exposure[..., -1].sum(), (len(ratios), 1, 1))
    deaths = RANDOM.poisson(exposure * np.concatenate([seen.rates * ratio[:, None] for ratio in ratios]))
    series = tuple((f"book {number}", one.sex) for number in range(len(ratios)) for one in seen.series)
    cells = {"rates": deaths / exposure, "deaths": deaths, "exposure": exposure}
    return replace(seen, series=series, reference=nation.take(years=slice(-HORIZON)), **cells)


def years_lived_from_65(rates: np.ndarray) -> np.ndarray:
    return np.exp(-np.cumsum(rates[:, 10:], axis=1)).sum(axis=1)


def accuracy(countries: list[MortalityData]) -> pd.DataFrame:
    rows = []
    for number, country in enumerate(countries):
        for first in FIRST_RATIOS:
            ratio = np.geomspace(first, 1, len(country.ages))
            book = books_of(country, countries[(number + number % 2) % len(countries)], ratio[None])
            truth = country.rates[..., -HORIZON:] * ratio[:, None]
            for name, model in MODELS.items():
                rows.append((name, *scores(model, book, truth)))
    return mean_scores(rows)


def scores(model: Model, book: MortalityData, truth: np.ndarray) -> tuple[float, float, float]:
    forecast = model.fit(book).forecast(HORIZON, interval="trend")
    e65 = np.abs(years_lived_from_65(forecast.rates) - years_lived_from_65(truth)).mean()
    inside = ((forecast.lower <= truth) & (truth <= forecast.upper)).mean()
    return e65, np.square(np.log(forecast.rates / truth))[:, 5:35].mean(), inside


def mean_scores(rows: list[tuple]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["model", "error of e65", "mse_log at 60-89", "inside the trend's interval"])
    return table.groupby("model", sort=False).mean()


def read_three_ways(book: MortalityData, ratio: np.ndarray) -> dict[str, MortalityData]:
    """Gives the book pensions. Those who die have `ratio` times the mean pension of their age."""
    table = book.to_frame().drop(columns="rate")
    age, year = table["age"] - book.ages[0], table["year"] - book.years[0]
    pension, cells = 1e4 * np.exp(0.03 * year - 0.015 * age), np.repeat(table.index, table["deaths"].astype(int))
    sizes = np.bincount(cells, RANDOM.lognormal(-(PENSION_SPREAD**2) / 2, PENSION_SPREAD, len(cells)), len(table))
    amounts = {"deaths": pension * ratio[age] * sizes, "exposure": pension * table["exposure"]}
    both = table.assign(deaths_amount=amounts["deaths"], exposure_amount=amounts["exposure"])
    readings = {
        "amounts taken for lives": read_data(table.assign(**amounts), weighting="lives"),
        "amounts alone": read_data(table.assign(**amounts), weighting="amounts"),
        "amounts with lives": read_data(both, weighting="amounts"),
    }
    return {
        name: replace(data, reference=book.reference, shock_rule=book.shock_rule) for name, data in readings.items()
    }


def accuracy_by_amounts(countries: list[MortalityData]) -> pd.DataFrame:
    rows = []
    for number, country in enumerate(countries):
        for first in FIRST_RATIOS_BY_AMOUNTS:
            ratio = np.geomspace(first, 1, len(country.ages))
            book = books_of(country, countries[(number + number % 2) % len(countries)], np.ones((1, len(ratio))))
            truth = country.rates[..., -HORIZON:] * ratio[:, None]
            for name, data in read_three_ways(book, ratio).items():
                rows.append((name, *scores(MODELS["relative"], data, truth)))
    return mean_scores(rows)


def coverage_by_amounts(country: MortalityData) -> pd.Series:
    rows, ratio = [], np.full(len(country.ages), 0.8)
    for _ in range(COVERAGE_BOOKS):
        for name, data in read_three_ways(books_of(country, country, np.ones((1, len(ratio)))), ratio).items():
            overall = Experience.of(data).overall
            rows.append((name, ((overall.lower <= ratio[0]) & (ratio[0] <= overall.upper)).mean()))
    return pd.DataFrame(rows, columns=["reading", "held"]).groupby("reading", sort=False)["held"].mean()


def scaling(country: MortalityData) -> pd.DataFrame:
    rows = []
    for areas in (25, 50, 100):
        panel = books_of(country, country, np.exp(RANDOM.normal(0, 0.1, (areas, 1))))
        tracemalloc.start()
        started = time.process_time()
        MODELS["relative"].fit(panel).forecast(HORIZON)
        rows.append((areas, time.process_time() - started, tracemalloc.get_traced_memory()[1] / 2**20))
        tracemalloc.stop()
    return pd.DataFrame(rows, columns=["areas", "CPU seconds", "peak MB"]).set_index("areas")


if __name__ == "__main__":
    data = read_data(sys.argv[1], ages="55-99", years="1950-2019", shocks="auto")
    each = [data.take([one.population == name for one in data.series]).trimmed() for name in data.populations]
    large = [one for one in each if one.exposure[..., -1].sum() > FEWEST_PEOPLE]
    print(accuracy(large).round(4).to_string(), scaling(large[0]).round(2).to_string(), sep="\n\n")
    print("", accuracy_by_amounts(large).round(4).to_string(), coverage_by_amounts(large[0]).to_string(), sep="\n\n")
