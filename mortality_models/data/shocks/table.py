"""Each year's excess and weight, as they are shown."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import Shocks
from mortality_models.data.shocks.standardised import deaths_by_age
from mortality_models.data.shocks.weights import overall

CAPTION = (
    "The excess is that of deaths over the trend of the years before. The weight is the share of it that counts as "
    "real; the rest is taken out before the fit. A year with a weight under 0.5 is a shock year, and is not scored."
)
# A higher weight would be shown as 1.00.
HIGHEST_SHOWN = 0.995


class WeightedYear(NamedTuple):
    population: str
    year: int
    # Of all deaths: 0.1 is 10% more than expected.
    excess: float
    weight: float
    is_shock: bool


def weights_title(data: MortalityData) -> str:
    return f"Excess mortality, and the weights {'estimated' if data.shock_rule.years == 'auto' else 'given'} for it"


def weighted_years(shocks: Shocks, data: MortalityData) -> list[WeightedYear]:
    """The years that do not count in full, and those whose weight was given."""
    if (by_year := shocks.by_year) is None:
        return []
    names, deaths, rows = np.array([series.population for series in data.series]), deaths_by_age(data), []
    is_given = ~data.without_years(data.shock_rule.given_weights).usable_years & data.usable_years
    for name in data.populations:
        for period in np.flatnonzero(((shocks.weights < HIGHEST_SHOWN) | is_given)[names == name].any(axis=0)):
            own = (names == name) & data.usable_years[:, period]
            excess = float(np.expm1(overall(deaths[own, :, period], by_year[own, :, period])))
            weight, is_shock = float(shocks.weights[own, period].mean()), bool(shocks.years[own, period].any())
            rows.append(WeightedYear(name, int(data.years[period]), excess, weight, is_shock))
    return rows
