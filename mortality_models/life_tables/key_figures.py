"""The few figures by which a forecast is judged: life expectancy, and the value of a pension."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array
from mortality_models.life_tables.annuities import annuities_due
from mortality_models.life_tables.bounds import Measure, drawn, frame_of, summarised
from mortality_models.life_tables.lives import Cohorts, Lives, Periods, reaching
from mortality_models.life_tables.surface import Surface
from mortality_models.models.fit import Fit

PENSION_AGE, INTEREST = 65, 0.03
# Behind the bounds of a life table, a report or an explanation, so that all give one interval.
PATHS, SEED = 1000, 0
_ENDS = ("", "_lower", "_upper")
_BY_SERIES = [f"{name}{end}" for name in ("e0", "cohort_expectancy", "annuity") for end in _ENDS]
_BY_YEAR = ["population", "sex", "year", "age", *(f"expectancy{end}" for end in _ENDS)]


class KeyFigures(NamedTuple):
    # A row for each series: population, sex, then e0, cohort_expectancy and annuity, each with _lower and _upper.
    by_series: pd.DataFrame
    # Period life expectancy at birth and at the pension age: population, sex, year, age, expectancy and its bounds.
    by_year: pd.DataFrame


def pension_age(fit: Fit) -> int:
    """65, or the next age at which the fit's life table has a group, or else the last that it has of its own."""
    table = Surface(fit.data, fit).table
    ages = table.rules.ages[: table.base.kept] if table.base else np.intersect1d(fit.data.ages, table.rules.ages)
    return int(next((age for age in ages if age >= PENSION_AGE), ages[-1]))


def key_figures(
    fit: Fit,
    year: int | None = None,
    interest: float = INTEREST,
    *,
    age: int = PENSION_AGE,
    horizon: int = 0,
    level: float = 0.95,
    paths: int = 0,
) -> KeyFigures:
    """Period e0 in `year`, and the cohort life expectancy and annuity-due of those who are then `age`.

    `year` is by default the first of the forecast. A figure that the ages do not allow is NaN. `by_year` runs from the
    data's first year to `horizon` years after its last. Bounds need `paths`, and all come from one simulation.
    Raises FitError if the forecast diverges.
    """
    data = fit.data
    year = data.last_year + 1 if year is None else year
    by_series = pd.DataFrame(data.series, columns=["population", "sex"]).assign(**dict.fromkeys(_BY_SERIES, np.nan))
    if not is_old_enough(data):
        return KeyFigures(by_series, pd.DataFrame(columns=_BY_YEAR))
    surface = Surface(data, fit)
    rules, last = surface.rules, max(year, data.last_year + horizon)
    shown, pension = np.flatnonzero(np.isin(rules.ages, (0, age))), rules.ages == age
    surface = reaching(surface, max(last, year - age + rules.ages[-1]) if pension.any() else last)
    periods = Periods(surface, range(data.years[0], last + 1))
    parts: dict[Lives, dict[str, Measure]] = {periods: {"expectancy": lambda *of: rules.expectancies(*of)[..., shown]}}
    if pension.any():
        parts[Cohorts(surface, [year - age])] = {
            "cohort_expectancy": lambda *of: rules.expectancies(*of)[..., pension],
            "annuity": lambda *of: annuities_due(rules, interest, *of)[..., pension],
        }
    values = _measured(surface, parts, level, paths)
    by_year = {name: values.pop(name) for name in _BY_YEAR[4:]}
    if rules.ages[0] == 0 and year >= data.years[0]:
        period = (year - data.years[0]) // data.year_step
        values |= {f"e0{end}": by_year[f"expectancy{end}"][:, period:] for end in _ENDS}
    by_series = by_series.assign(**{name: found[:, 0, 0] for name, found in values.items()})
    table = frame_of(periods, rules.ages[shown], by_year)
    return KeyFigures(by_series, table[table["year"] <= data.last_year + horizon])


def _measured(surface: Surface, parts: dict[Lives, dict[str, Measure]], level: float, paths: int) -> dict[str, Array]:
    draws: dict[Lives, list[dict[str, Array]]] = {lives: [] for lives in parts}
    for futures in surface.futures(paths, SEED, shared_draws=True) if paths and surface.steps else ():
        for lives, measures in parts.items():
            draws[lives].append(drawn(lives, measures, lives.met_in(futures)))
    summaries = (summarised(lives, measures, draws[lives], level) for lives, measures in parts.items())
    return {name: values for summary in summaries for name, values in summary.items()}
