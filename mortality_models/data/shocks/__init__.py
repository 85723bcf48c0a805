"""Years of passing excess mortality, such as a pandemic or a war. They are found from the given data alone."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import alignment, covered_years
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks.detection import detect
from mortality_models.data.shocks.excess import excess_in

# The deaths that weigh as much as a belief in no excess, and as one in the reference's.
_PRIOR_DEATHS, _PRIOR_DEATHS_OF_A_REFERENCE = 50, 400


@dataclass(frozen=True, eq=False)
class Shocks:
    # Whether each year is a shock, shaped (series, year).
    years: Array
    # Of log rates, shaped (series, age, period): in the data's last period, then in any that only the reference has.
    excess: Array
    # The share of the excess that is left after one more period.
    persistence: float

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Shocks":
        return cls(**saved)

    def removed_from(self, data: MortalityData) -> MortalityData:
        """The data with these years unknown, and with no rule that would look for more."""
        if data.shock_rule.years == "none":
            return data
        return _without(data, self)

    def fading(self, steps: int) -> Array:
        """The excess in the periods after the data, shaped (series, age, step)."""
        known = np.minimum(np.arange(1, steps + 1), self.excess.shape[-1] - 1)
        return np.asarray(self.excess[..., known] * self._left(steps))

    def doubt(self, steps: int) -> Array:
        """The standard deviation of `fading`, were the shock to end all at once in a year that nobody knows."""
        left = self._left(steps)
        return np.asarray(np.abs(self.excess[..., -1:]) * np.sqrt(left * (1 - left)))

    def by_population(self, data: MortalityData) -> dict[str, list[int]]:
        """The shock years of each population that has any."""
        names = np.array([series.population for series in data.series])
        found = {name: data.years[self.years[names == name].any(axis=0)].tolist() for name in data.populations}
        return {name: years for name, years in found.items() if years}

    def _left(self, steps: int) -> Array:
        return np.asarray(self.persistence ** (np.arange(1, steps + 1) - self.excess.shape[-1] + 1).clip(min=0))


@lru_cache(maxsize=16)
def shocks_of(data: MortalityData) -> Shocks:
    """By the data's own rule. A small population cannot show a shock clearly, so it also has its reference's."""
    rule = data.shock_rule
    persistence = 0.5 ** (data.year_step / rule.half_life) if rule.half_life else 0.0
    if rule.years == "none":
        return Shocks(np.zeros_like(data.usable_years), np.zeros((*data.shape[:2], 1)), persistence)
    years = detect(data) if rule.years == "auto" else ~data.without_years(rule.years).usable_years
    years &= data.usable_years
    borrowed, last = np.zeros(data.shape), len(data.years) - 1
    if reference := data.reference:
        aligned, theirs = alignment(data, reference), shocks_of(reference).years
        years |= (aligned.series @ theirs > 0.5) @ np.equal.outer(reference.years, data.years) & data.usable_years
        start = (data.years[0] - reference.years[0]) // data.year_step
        periods = np.arange(start, max(len(reference.years), start + len(data.years)))
        borrowed = aligned.of_changes(_excess(reference, theirs, periods, persistence, np.zeros(reference.shape)))
    own = _excess(data, years, np.array([last]), persistence, borrowed)
    return Shocks(years, borrowed[..., last:] + own * persistence ** np.arange(borrowed.shape[-1] - last), persistence)


def calm_part(data: MortalityData) -> MortalityData:
    """What a model is estimated on: the data without its shock years."""
    return shocks_of(data).removed_from(data)


def suspected_shocks(data: MortalityData) -> dict[str, list[int]]:
    """The shock years that `auto` would find, by population."""
    reference = data.reference and replace(data.reference, shock_rule=ShockRule("auto"))
    return shocks_of(replace(data, shock_rule=ShockRule("auto"), reference=reference)).by_population(data)


@lru_cache(maxsize=16)
def _without(data: MortalityData, shocks: Shocks) -> MortalityData:
    reference = data.reference and calm_part(data.reference)
    return replace(data.hide(shocks.years[:, None]), reference=reference, shock_rule=ShockRule())


def _excess(data: MortalityData, shocks: Array, periods: Array, persistence: float, prior: Array) -> Array:
    """The excess over `prior` in these periods. After a series ends, its last one fades."""
    excess = np.zeros((*data.shape[:2], len(periods)))
    prior_deaths = np.where(covered_years(data), _PRIOR_DEATHS_OF_A_REFERENCE, _PRIOR_DEATHS)
    for number in np.flatnonzero(shocks.any(axis=1)):
        alone, observed = data.take([number]), np.flatnonzero(data.usable_years[number])
        for column, period in enumerate(periods):
            if period >= observed[0] and shocks[number, latest := observed[observed <= period][-1]]:
                own = excess_in(alone, shocks[number], latest, prior[number, :, latest], prior_deaths[latest])
                excess[number, :, column] = own * persistence ** (period - latest)
    return excess
