"""Life tables as data frames."""

from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mortality_models.data.closure import check_close_from
from mortality_models.data.life_table import survivors
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.spec import bounds_of
from mortality_models.errors import InputError
from mortality_models.life_tables.annuities import annuities_due, check_interest
from mortality_models.life_tables.bounds import Measure, Watcher, check_paths_for_bounds, frame_of, with_bounds
from mortality_models.life_tables.key_figures import PATHS, SEED
from mortality_models.life_tables.lives import Cohorts, Lives, Periods
from mortality_models.life_tables.surface import KINDS, Surface
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.fit import Fit

RADIX = 100_000
Years = int | str | Iterable[int]


def life_table(
    source: MortalityData | Fit,
    *,
    period: Years | None = None,
    cohort: Years | None = None,
    interest: float | None = None,
    close_from: int | None = None,
    long_term_rate: float | None = None,
    converge_years: int | None = None,
    level: float = 0.95,
    paths: int = PATHS,
    seed: int = SEED,
) -> pd.DataFrame:
    """Period or cohort life tables, with a row for each age. Ages whose table cannot be completed are left out.

    Args:
        source: Data, or a Fit, which gives its observed rates and then its forecast.
        period: Calendar years, such as 2030, "2030-2040" or a range. Without it and `cohort`: the data's last year,
            or a Fit's first forecast year.
        cohort: Years of birth.
        interest: Adds the value of a life annuity, such as 0.03 for 3%.
        close_from: The age from which Kannisto's curve replaces the rates. This and the next two replace those of a
            Fit's basis, and `Fit.with_basis` changes any other.
        long_term_rate: The yearly improvement at which a forecast settles, such as 0.015.
        converge_years: The years that this takes. Without it: 20.
        level: The probability of the bounds that a table gets if it rests on a forecast.
        paths: The simulated futures behind those bounds.
        seed: Seeds them.

    Example:
        >>> fit = create_model("lee_carter").fit(read_data("denmark", ages="0-99"))
        >>> life_table(fit, cohort=1960, interest=0.03).query("age == 65")[["sex", "expectancy", "annuity"]]
    """
    check_request(period, cohort, interest, level, paths)
    given = {"close_from": close_from, "long_term_rate": long_term_rate, "converge_years": converge_years}
    what_if = {key: value for key, value in given.items() if value is not None}
    require_a_forecast(lives := lives_of(source, period, cohort, what_if), what_if)
    return tabulated(lives, interest, level, paths, seed)


def tabulated(
    lives: Lives, interest: float | None, level: float, paths: int, seed: int, watch: Watcher | None = None
) -> pd.DataFrame:
    rules = lives.surface.rules
    measures: dict[str, Measure] = {"expectancy": rules.expectancies}
    if interest is not None:
        measures["annuity"] = partial(annuities_due, rules, interest)
    values = with_bounds(lives, measures, level, paths, seed, watch)
    is_whole = np.isfinite(values["expectancy"])
    if lives.surface.has_base_table and not lives.is_uncertain.all():
        raise InputError(
            f"A base table gives no rates before {lives.surface.data.last_year + 1}. Choose later years, or give "
            "--base-table none for the data's own."
        )
    if not is_whole.any():
        raise InputError(
            f"No life table can be made for {', '.join(map(str, lives.years[:5]))}: the rates are missing or "
            "excluded, or there are no deaths in old age. Choose other years, or give more ages."
        )
    dying, lived = rules.outcomes(lives.rates, lives.given)
    alive = RADIX * survivors(np.where(is_whole, dying, 0))
    columns = {
        "age_width": np.broadcast_to(np.where(np.isinf(rules.widths), np.nan, rules.widths), dying.shape),
        "kind": np.array(KINDS, dtype=object)[lives.kinds],
        "rate": lives.rates,
        "q": dying,
        "survivors": alive,
        "dying": alive * dying,
        "years_lived": alive * lived,
    }
    # After a q of 1 the table ends, unless the source itself goes on.
    has_ended = np.cumsum(lives.given == 1, axis=-1) > 0
    values["expectancy"][has_ended & np.isnan(lives.given)] = np.nan
    table = frame_of(lives, rules.ages, columns | values).astype({"age_width": "Int64"})
    return table.rename(columns={"year": "cohort"}) if isinstance(lives, Cohorts) else table


def check_request(period: Years | None, cohort: Years | None, interest: float | None, level: float, paths: int) -> None:
    """Refuse what is wrong whatever the data."""
    if period is not None and cohort is not None:
        raise InputError("A life table is for a period or for a cohort. Give one of them.")
    for what, years in (("period", period), ("cohort", cohort)):
        if isinstance(years, str):
            _listed(years, what)
    if interest is not None:
        check_interest(interest)
    check_paths_for_bounds(paths, level)


def lives_of(
    source: MortalityData | Fit, period: Years | None, cohort: Years | None, what_if: Mapping[str, Any]
) -> Lives:
    """`what_if` holds settings of a basis. Data alone has only a closure."""
    if isinstance(source, Fit):
        surface, usual = Surface(source.data, source.what_if(**what_if)), source.data.last_year + 1
    elif isinstance(source, MortalityData):
        close_from = BasisChoice.named("model").settings.changed(what_if).close_from
        check_close_from(source, close_from)
        surface, usual = Surface(source, close_from=close_from), source.trimmed_years().last_year
    else:
        raise InputError(f"A life table is made from data or a Fit, not from a {type(source).__name__}.")
    if cohort is None:
        return Periods(surface, [usual] if period is None else _listed(period, "period"))
    return Cohorts(surface, _listed(cohort, "cohort"))


def require_a_forecast(lives: Lives, what_if: Mapping[str, Any]) -> None:
    if "long_term_rate" in what_if and not lives.is_uncertain.any():
        raise InputError(
            "A long-term rate changes only a forecast, and these tables hold none. Leave it out, or choose later "
            "years with a champion or --model (in Python, a Fit)."
        )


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
