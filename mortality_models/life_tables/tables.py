"""Life tables as data frames."""

from collections.abc import Callable, Iterable, Iterator
from numbers import Integral

import numpy as np
import pandas as pd

from mortality_models.data.life_table import group_outcomes, life_expectancies, survivors
from mortality_models.data.mortality_data import Array, MortalityData, long_frame
from mortality_models.data.spec import bounds_of
from mortality_models.errors import InputError
from mortality_models.life_tables.annuities import annuities_due
from mortality_models.life_tables.lives import Cohorts, Lives, Periods
from mortality_models.life_tables.surface import KINDS, Surface
from mortality_models.models.fit import Fit
from mortality_models.models.forecast import check_level

RADIX = 100_000
Years = int | str | Iterable[int]


def life_table(
    source: MortalityData | Fit,
    *,
    period: Years | None = None,
    cohort: Years | None = None,
    interest: float | None = None,
    close_from: int | None = None,
    level: float = 0.95,
    paths: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Period tables for calendar years, or cohort tables for years of birth, with one row for each age.

    A Fit gives its observed rates and then its forecast. Without `period` or `cohort`, the table is that of the
    data's last year, or of a Fit's first forecast year. `interest`, such as 0.03, adds the value of a life annuity.
    Whatever rests on a forecast has bounds from simulated paths. Ages whose table cannot be completed are left out.
    """
    check_request(period, cohort, interest, level, paths)
    lives = _lives(source, period, cohort, close_from)
    _, ages, widths = lives.surface.past
    measures: dict[str, Callable[[Array], Array]] = {"expectancy": lambda rates: life_expectancies(rates, ages, widths)}
    if interest is not None:
        measures["annuity"] = lambda rates: annuities_due(rates, widths, interest)
    values = _with_bounds(lives, measures, level, paths, seed)
    is_whole = np.isfinite(values["expectancy"])
    if not is_whole.any():
        raise InputError(
            f"No life table can be made for {', '.join(map(str, lives.years[:5]))}: the rates are missing or "
            "excluded, or there are no deaths in old age. Choose other years, or give more ages."
        )
    dying, lived = group_outcomes(lives.rates, widths)
    alive = RADIX * survivors(np.where(is_whole, dying, 0))
    columns = {
        "age_width": np.broadcast_to(np.where(np.isinf(widths), np.nan, widths), dying.shape),
        "kind": np.array(KINDS, dtype=object)[lives.kinds],
        "rate": lives.rates,
        "q": dying,
        "survivors": alive,
        "dying": alive * dying,
        "years_lived": alive * lived,
    }
    table = _frame(lives, ages, columns | values).astype({"age_width": "Int64"})
    return table if cohort is None else table.rename(columns={"year": "cohort"})


def period_expectancy(
    fit: Fit, horizon: int, ages: Iterable[int] = (0, 65), level: float = 0.95, paths: int = 300
) -> pd.DataFrame:
    """Life expectancy in every observed year and `horizon` more, at those of `ages` that the data has.

    The columns are population, sex, year, age, expectancy, expectancy_lower and expectancy_upper. Observed years
    have no bounds.
    """
    lives = Periods(Surface(fit.data, fit), range(fit.data.years[0], fit.data.last_year + horizon + 1))
    _, all_ages, widths = lives.surface.past
    shown = np.flatnonzero(np.isin(all_ages, np.intersect1d(list(ages), fit.data.ages)))
    measures = {"expectancy": lambda rates: life_expectancies(rates, all_ages, widths)[..., shown]}
    return _frame(lives, all_ages[shown], _with_bounds(lives, measures, level, paths, fit.seed))


def left_out(
    table: pd.DataFrame, data: MortalityData, series: Iterable[tuple[str, str]], years: Years | None
) -> Iterator[str]:
    """For each series that lacks some of the tables that were asked for, a sentence that says which."""
    when = "cohort" if "cohort" in table else "year"
    wanted = np.array(table[when] if years is None else _listed(years, when))
    if when == "year":
        wanted = wanted - (wanted - data.years[0]) % data.year_step
    for population, sex in series:
        made = table.loc[(table["population"] == population) & (table["sex"] == sex), when]
        if len(missing := np.setdiff1d(wanted, made)):
            listed = ", ".join(map(str, missing[:5])) + (f" and {len(missing) - 5} more" if len(missing) > 5 else "")
            yield f"{population} {sex} has no table for {listed}: too many rates are missing."


def check_request(period: Years | None, cohort: Years | None, interest: float | None, level: float, paths: int) -> None:
    """Refuse what is wrong whatever the data."""
    if period is not None and cohort is not None:
        raise InputError("A life table is for a period or for a cohort. Give one of them.")
    for what, years in (("period", period), ("cohort", cohort)):
        if isinstance(years, str):
            _listed(years, what)
    if interest is not None and not -0.05 <= interest < 0.5:
        raise InputError(f"The interest is {interest:g}. Give a yearly rate from -0.05 to under 0.5: 0.03 for 3%.")
    check_level(level)
    if paths < (needed := int(np.ceil(2 / (1 - level) - 1e-6))):
        raise InputError(f"{paths} paths are too few for bounds at the level {level}. Give {needed} or more.")


def _lives(source: MortalityData | Fit, period: Years | None, cohort: Years | None, close_from: int | None) -> Lives:
    if isinstance(source, Fit):
        surface, usual = Surface(source.data, source, close_from=close_from), source.data.last_year + 1
    elif isinstance(source, MortalityData):
        surface, usual = Surface(source, close_from=close_from), source.trimmed_years().last_year
    else:
        raise InputError(f"A life table is made from data or a Fit, not from a {type(source).__name__}.")
    if cohort is not None:
        return Cohorts(surface, _listed(cohort, "cohort"))
    return Periods(surface, [usual] if period is None else _listed(period, "period"))


def _listed(years: Years, what: str) -> list[int]:
    problem = InputError(f"The {what} is {years!r}. Give a year, or a range with both ends such as 2000-2010.")
    if isinstance(years, str):
        try:
            ranges = [bounds_of(part) for part in years.split(",")]
        except ValueError:
            raise problem from None
        if not all(0 <= low <= high <= 9999 for low, high in ranges):
            raise problem
        return [year for low, high in ranges for year in range(int(low), int(high) + 1)]
    listed = list(years) if isinstance(years, Iterable) else [years]
    if not listed or not all(isinstance(year, Integral) for year in listed):
        raise problem
    return listed


def _with_bounds(
    lives: Lives, measures: dict[str, Callable[[Array], Array]], level: float, paths: int, seed: int
) -> dict[str, Array]:
    """Each measure of the point rates, and its quantiles over simulated rates."""
    is_uncertain = lives.is_uncertain
    values: dict[str, Array] = {}
    draws: dict[str, list[Array]] = {name: [] for name in measures}
    for rates in lives.simulated(paths, seed) if is_uncertain.any() else ():
        for name, measure in measures.items():
            draws[name].append(measure(rates).astype(np.float32))
    for name, measure in measures.items():
        point = measure(lives.rates)
        bounds = np.full((2, *point.shape), np.nan)
        if draws[name]:
            bounds[:, :, is_uncertain] = np.quantile(np.concatenate(draws[name]), [0.5 - level / 2, 0.5 + level / 2], 0)
        values |= {name: point, f"{name}_lower": bounds[0], f"{name}_upper": bounds[1]}
    return values


def _frame(lives: Lives, ages: Array, columns: dict[str, Array]) -> pd.DataFrame:
    by_age = {name: values.swapaxes(1, 2) for name, values in columns.items()}
    table = long_frame(lives.surface.data.series, ages, lives.years, **by_age)
    return table[np.isfinite(table["expectancy"])].reset_index(drop=True)
