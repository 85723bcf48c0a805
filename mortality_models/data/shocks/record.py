"""What is known of some data's shocks. A fit saves it, so that it is never estimated again."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shock_rule import ShockRule


@dataclass(frozen=True, eq=False)
class Shocks:
    # Whether each year is a shock year, shaped (series, year).
    years: Array
    # The passing excess of log rates, shaped (series, age, period): in the data's last period, then in any that only
    # the reference has.
    excess: Array
    # The share of the excess that is left after one more period.
    persistence: float
    # The share of each year's excess that counts as real, and whether the model does not see the year at all.
    weights: Array
    hidden: Array
    # The whole excess of log rates, in the shape of the data. None if no rule asked for it.
    by_year: Array | None = None
    # The standard error of each series' `excess`. What does not pass of it lasts.
    error: Array | None = None
    reference: "Shocks | None" = None

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Shocks":
        """In format 2 a year was wholly in or out."""
        whole = {"weights": 1.0 - saved["years"], "hidden": saved["years"]}
        return cls(**whole | saved | {"reference": saved.get("reference") and cls.restored(saved["reference"])})

    @property
    def passing(self) -> Array:
        """What is taken out of each year's log rates."""
        return np.asarray((1 - self.weights[:, None]) * (0 if self.by_year is None else self.by_year))

    @property
    def is_by_degree(self) -> bool:
        """Whether any year counts in part."""
        return bool(((self.weights < 1) & ~self.hidden).any())

    def removed_from(self, data: MortalityData) -> MortalityData:
        """The data without its passing excess, and with no rule that would look for more."""
        if data.shock_rule.years == "none":
            return data
        return _without(data, self)

    def fading(self, steps: int) -> Array:
        """The excess in the periods after the data, shaped (series, age, step)."""
        known = np.minimum(np.arange(1, steps + 1), self.excess.shape[-1] - 1)
        return np.asarray(self.excess[..., known] * self._left(steps))

    def passing_in(self, period: int) -> Array:
        """Shaped (series, age), in one of the data's periods or in a later one."""
        if (ahead := period + 1 - self.weights.shape[-1]) > 0:
            return self.fading(ahead)[..., -1]
        return np.broadcast_to(self.passing[..., period], self.excess.shape[:2]).copy()

    def doubt(self, steps: int) -> Array:
        """The standard deviation of `fading`: the shock may end all at once in any year, and part of it may last."""
        left = self._left(steps)
        lasting = 0 if self.error is None else self.error[:, None, None] * (1 - left)
        return np.asarray(np.sqrt(self.excess[..., -1:] ** 2 * left * (1 - left) + lasting**2))

    def by_population(self, data: MortalityData) -> dict[str, list[int]]:
        """The shock years of each population that has any."""
        names = np.array([series.population for series in data.series])
        found = {name: data.years[self.years[names == name].any(axis=0)].tolist() for name in data.populations}
        return {name: years for name, years in found.items() if years}

    def _left(self, steps: int) -> Array:
        return np.asarray(self.persistence ** (np.arange(1, steps + 1) - self.excess.shape[-1] + 1).clip(min=0))


@lru_cache(maxsize=16)
def _without(data: MortalityData, shocks: Shocks) -> MortalityData:
    reference = shocks.reference.removed_from(data.reference) if data.reference and shocks.reference else None
    kept = np.where(shocks.hidden[:, None], 1, np.exp(-shocks.passing))
    adjusted = replace(data, rates=data.rates * kept, deaths=data.deaths * kept, reference=reference)
    return replace(adjusted.hide(shocks.hidden[:, None]), shock_rule=ShockRule())
