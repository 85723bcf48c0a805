"""What a reader of some life tables should be warned of."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from mortality_models.data.closure import ClosedAges
from mortality_models.data.life_table import TableRules
from mortality_models.data.mortality_data import Array, Series
from mortality_models.data.old_ages import OLD_AGE

# Years of life. Real populations have two or three.
_UNLIKELY_AT_100 = 6
# A table that gives a q of 1 after a yearly one below this has not run its course.
_LOWEST_LAST_Q = 0.2
_CLOSE_FROM = 90


def missing_tables(table: pd.DataFrame, series: Iterable[Series], years: Array) -> Iterator[str]:
    """For each series that lacks some of the tables that were asked for, a sentence that says which."""
    when = "cohort" if "cohort" in table else "year"
    for population, sex in series:
        made = table.loc[(table["population"] == population) & (table["sex"] == sex), when]
        if len(missing := np.setdiff1d(years, made)):
            listed = ", ".join(map(str, missing[:5])) + (f" and {len(missing) - 5} more" if len(missing) > 5 else "")
            yield f"{population} {sex} has no table for {listed}: too many rates are missing."


def unlikely_old_ages(
    ages: ClosedAges, rules: TableRules, rates: Array, given: Array | None, chosen: Array
) -> Iterator[str]:
    """For the tables of the chosen series. `rates` and `given` are shaped (series, table, age)."""
    data = ages.data
    limits = np.where(rules.ages >= OLD_AGE, _UNLIKELY_AT_100 + 1.5 * (100 - rules.ages).clip(min=0), np.inf)
    years = np.nan_to_num(rules.expectancies(rates, given)[chosen])
    if (years >= limits).any():
        series, table, age = np.unravel_index(np.argmax(years - limits), years.shape)
        yield (
            f"at these rates, {data.series[chosen[series]]} has {years[series, table, age]:.1f} more years to live at "
            f"{rules.ages[age]}. Real centenarians have two or three. {_cure(ages)}"
        )
    if given is not None:
        ends = (given[..., 1:] == 1) & (given[..., :-1] > 0) & (given[..., :-1] < _LOWEST_LAST_Q)
        if (ends := ends[chosen].any(axis=(0, 1))).any() and (age := rules.ages[1:][ends][0]) < 100:
            yield (
                f"the data's q of 1 at {age} ends the table while many are alive. If that row is for all later ages, "
                f"write its age as {age}+ in the data."
            )


def _cure(ages: ClosedAges) -> str:
    data = ages.data
    first_replaced = min(ages.close_from or np.inf, data.ages[-1] + 1)
    age = min(_CLOSE_FROM, int(data.ages[-1]) - 4 * bool(np.isfinite(data.age_widths[-1])))
    if OLD_AGE <= age < first_replaced:
        return f"Try --close-from {age}."
    return "The curve can only go on from the data's last rates, which are too low. Check them, or give fewer ages."
