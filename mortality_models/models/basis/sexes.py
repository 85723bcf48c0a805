"""The step that keeps male rates above female ones, at the ages where the data has them so."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import Shocks
from mortality_models.models.basis.step import TrendStep
from mortality_models.models.numerics.sexes import couples, with_sexes_in_order
from mortality_models.models.uncertainty.sampling import age_kernel

_RECENT_YEARS, _AGE_BANDWIDTH = 20, 2.0
# A female excess is real if it is so many standard errors.
_EVIDENT = 3.0


@dataclass(frozen=True, eq=False)
class SexOrder(TrendStep):
    name, title, keys = "sexes", "Order of the sexes", ("order_sexes",)
    when_left_out = "Left out, so male rates may fall below female ones."

    least_gaps: Array
    # A gap of log rates is eased off within about this distance of its least.
    softness: float = 0.02

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        return replace(self, least_gaps=least_gaps(calm))

    def apply(self, logs: Array, data: MortalityData) -> Array:
        return with_sexes_in_order(logs, data.series, self.least_gaps, self.softness)

    def sentence(self, data: MortalityData) -> str:
        if not len(self.least_gaps):
            return "No population has both sexes, so nothing is ordered."
        exempt = ", except at the ages where females have evidently died more" * bool(self.least_gaps.any())
        return (
            f"Male rates stay above female ones{exempt}. Where the gap would close, each sex gives way by half. "
            "The later steps are not held to this."
        )


def least_gaps(data: MortalityData) -> Array:
    """How low log(male / female) may go, shaped (couple, age): 0, but where females evidently die more."""
    females, males = couples(data.series)
    recent = data.periods_to_end <= data.steps_in(_RECENT_YEARS)
    deaths, exposure = (cells * recent for cells in counts_of(data))
    male_share = exposure[males] / (exposure[males] + exposure[females]).clip(min=1e-30)
    both, near = deaths[males] + deaths[females], age_kernel(data, _AGE_BANDWIDTH)
    # Against the deaths that each sex would have had at the rates of both together.
    male, female, male_expected, female_expected = (
        cells.sum(axis=-1) @ near + 0.5
        for cells in (deaths[males], deaths[females], both * male_share, both * (1 - male_share))
    )
    gap, error = np.log(male / male_expected * female_expected / female), np.sqrt(1 / male + 1 / female)
    has_been_lower = (data.rates[males] < data.rates[females]).any(axis=-1)
    # Doubled, so that a real excess has room to grow.
    return np.asarray(2 * (gap + _EVIDENT * error).clip(max=0) * has_been_lower)
