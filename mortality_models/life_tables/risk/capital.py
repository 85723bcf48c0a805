"""The capital for a life annuity: in run-off, over one year, and under the standard stress."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError
from mortality_models.life_tables.bounds import Watcher, check_paths_for_bounds, watched
from mortality_models.life_tables.risk.annuitants import Annuitants
from mortality_models.life_tables.risk.one_year import LEVEL, RESAMPLES, OneYear, revaluations, value_at_risk

STRESS = 0.2
PATHS, REFITS, REFITS_OF_A_NETWORK = 5000, 100, 50
FEWEST_REFITS, MOST_REFITS = 30, 10_000
# Single years cost little to simulate, so there are so many times more of them than whole paths.
_YEARS_PER_PATH = 4


class Risk(NamedTuple):
    # A row for each series and age.
    table: pd.DataFrame
    # The annuitants have their ages at its start.
    year: int
    refits: int
    failed_refits: int


def check_sizes(paths: int, refits: int | None) -> None:
    check_paths_for_bounds(paths, LEVEL)
    if refits is not None and not FEWEST_REFITS <= refits <= MOST_REFITS:
        raise InputError(f"--refits is {refits:,}. Give from {FEWEST_REFITS} to {MOST_REFITS:,}, such as {REFITS}.")


def annuity_risk(
    annuitants: Annuitants,
    paths: int = PATHS,
    refits: int | None = None,
    seed: int = 0,
    chosen: Array | None = None,
    watch: Watcher | None = None,
) -> Risk:
    """Each `_capital` is a share of the best estimate, and each `_error` that share's Monte Carlo standard error."""
    check_sizes(paths, refits)
    fit, watch = annuitants.fit, watch or (lambda *_: None)
    refits = refits or (REFITS_OF_A_NETWORK if fit.model.is_network else REFITS)
    best = annuitants.values(annuitants.lives.rates)
    run_off = np.concatenate(list(_run_off(annuitants, paths, seed, watch)))
    summaries, revalued = revaluations(annuitants, max(_YEARS_PER_PATH * paths, refits), refits, seed, watch)
    rows = []
    chosen = np.arange(len(best)) if chosen is None else chosen
    for series, age in product(chosen, range(len(annuitants.ages))):
        # A stream of its own, so that a row does not depend on which others were asked for.
        value, generator = best[series, age], np.random.default_rng([seed, series, annuitants.ages[age]])
        whole, refitted = run_off[:, series, age] / value - 1, revalued[:, series, age]
        resampled = [np.quantile(generator.choice(whole, len(whole)), LEVEL) for _ in range(RESAMPLES)]
        one_year = value_at_risk(summaries[:, series, age], refitted, generator)
        figures = (value, np.quantile(whole, LEVEL), np.std(resampled, ddof=1), *one_year)
        rows.append((*fit.data.series[series], annuitants.ages[age], *figures))
    columns = ["run_off_capital", "run_off_error", *(f"one_year_{name}" for name in OneYear._fields)]
    table = pd.DataFrame(rows, columns=["population", "sex", "age", "best_estimate", *columns])
    table["stress_capital"] = (annuitants.stressed(STRESS) / best - 1)[chosen].ravel()
    for name in ("run_off", "one_year", "stress"):
        capital = f"{name}_capital"
        table.insert(list(table).index(capital), name, table["best_estimate"] * (1 + table[capital]))
    # The columns that were released keep their places.
    table["one_year_capital_95"] = table.pop("one_year_capital_95")
    return Risk(table, fit.data.last_year + 1, refits, int(np.isnan(revalued).all(axis=(1, 2)).sum()))


def _run_off(annuitants: Annuitants, paths: int, seed: int, watch: Watcher) -> Iterator[Array]:
    return map(annuitants.values, watched(annuitants.lives.simulated(paths, seed), paths, watch))
