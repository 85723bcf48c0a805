"""The annuitants whose risk is measured, and what their pensions are worth under other rates."""

from collections.abc import Iterable

import numpy as np

from mortality_models.data.life_table import survivors
from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError
from mortality_models.life_tables.annuities import annuities_due
from mortality_models.life_tables.lives import Cohorts
from mortality_models.life_tables.surface import Surface
from mortality_models.models.fit import Fit


class Annuitants:
    """Those who have some ages at the start of a fit's first forecast year. Values are shaped (..., series, age)."""

    def __init__(self, fit: Fit, ages: Iterable[int], interest: float) -> None:
        if fit.data.year_step != 1:
            raise InputError(
                f"The data has periods of {fit.data.year_step} years, and a one-year risk needs single years. "
                "Sweep on yearly data, or take the bounds of `life-table --interest`."
            )
        self.fit, self.interest, self.ages = fit, interest, np.unique(list(ages))
        surface = Surface(fit.data, fit)
        if len(unknown := np.setdiff1d(self.ages, starts := surface.rules.ages)):
            of = "the base table" if surface.has_base_table else f"the data ({fit.data.extent})"
            raise InputError(
                f"No age group of {of} starts at {unknown[0]}. "
                f"Choose an age at which one does, such as --at {starts[np.abs(starts - unknown[0]).argmin()]}."
            )
        self.lives = Cohorts(surface, (fit.data.last_year + 1 - self.ages).tolist())
        self.surface = self.lives.surface
        # The oldest were born first.
        self._tables, self._starts = np.arange(len(self.ages))[::-1], np.searchsorted(starts, self.ages)

    def values(self, rates: Array) -> Array:
        """For rates along their lives."""
        return self._annuities(rates)[..., self._tables, self._starts]

    def stressed(self, cut: float) -> Array:
        """With every yearly q lower by this share."""
        yearly = self.surface.rules.at_ages(self.surface.rules.ages, np.ones(len(self.surface.rules.ages)))
        return self.values(yearly.rates((1 - cut) * yearly.probabilities(self.lives.rates)))

    def after(self, log_rates: Array, refit: Fit) -> Array:
        """The values when the first year has had these rates, and the later ones are a refit's."""
        steps = self.surface.steps
        logs = np.concatenate([log_rates[..., None], refit.log_forecast(max(steps - 1, 1))], axis=-1)[..., :steps]
        futures = self.surface.table.carried(np.exp(logs)[None])
        return np.asarray(self.values(self.lives.met_in(futures))[0])

    def sensitivities(self) -> Array:
        """About how much each value depends on the log rate of each of the data's ages: (series, age, data's age)."""
        rules, rates = self.surface.rules, self.lives.rates[:, self._tables]
        is_ahead = rules.ages >= self.ages[:, None]
        dying = np.where(is_ahead, rules.probabilities(rates), 0)
        worth = self._annuities(self.lives.rates)[:, self._tables] / (1 + self.interest) ** rules.ages
        data, own_age = self.fit.data, np.searchsorted(self.surface.ages.rules.ages, rules.ages, side="right") - 1
        is_at = (own_age[:, None] == np.arange(len(data.ages))) & (own_age < self.surface.ages.kept)[:, None]
        return np.asarray(np.nan_to_num(survivors(dying) * dying * worth) @ is_at)

    def _annuities(self, rates: Array) -> Array:
        return annuities_due(self.surface.rules, self.interest, rates, self.lives.given)
