"""A forecast in the form that a valuation system takes: rates, q or improvement, to a last age."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.table import OLDEST_AGE, Table
from mortality_models.models.fit import Fit
from mortality_models.models.forecast import Forecast
from mortality_models.models.forecast_tables import ForecastValues

Value = Literal["rate", "q", "improvement"]


class HandOver:
    """The values of the series at the positions `chosen`, from a fit's forecast and paths at the data's ages."""

    def __init__(self, fit: Fit, horizon: int, chosen: Array, value: Value = "rate", to_age: int | None = None) -> None:
        self._value, self._chosen, self._year_step, data = value, chosen, fit.data.year_step, fit.data
        self.series = [data.series[position] for position in chosen]
        # A scale is the same for any table.
        basis, steps = fit.basis.without(BaseTable) if value == "improvement" else fit.basis, data.steps_in(horizon)
        if (base := basis.step(BaseTable)) and base.year > data.last_year + steps * data.year_step:
            raise InputError(f"The base table is for {base.year}, after the forecast ends. Give a longer --horizon.")
        self.table = Table(fit.projection, basis, steps, to_age)
        ages = self.table.rules.ages
        if to_age is not None and not ages[0] <= to_age <= OLDEST_AGE:
            raise InputError(f"--to-age is {to_age}. Give an age from {ages[0]} to {OLDEST_AGE}, such as 120.")
        self.ages = ages[ages <= (OLDEST_AGE if to_age is None else to_age)]

    def forecast(self, at_data_ages: Forecast) -> ForecastValues:
        forecast = self.table.forecast(at_data_ages)
        rates = {str(self._value): forecast.rates}
        rates |= {} if self._value == "improvement" else {"lower": forecast.lower, "upper": forecast.upper}
        blocks = {name: self._values(block.swapaxes(1, 2)) for name, block in rates.items()}
        return ForecastValues(self.series, self.ages, forecast.years, blocks, forecast.level)

    def paths(self, batches: Iterable[Array]) -> Array:
        """From what `Fit.path_batches` gives to values shaped (path, series, age, year)."""
        return np.concatenate([self._values(batch) for batch in self.table.carried_batches(batches)])

    def _values(self, rates: Array) -> Array:
        values = rates if self._value == "rate" else self.table.probabilities(rates)
        if self._value == "improvement":
            start = np.broadcast_to(self.table.probabilities(self.table.start), values[..., :1, :].shape)
            values = 1 - (values / np.concatenate([start, values[..., :-1, :]], axis=-2)) ** (1 / self._year_step)
        return values[..., self._chosen, :, :][..., : len(self.ages)].swapaxes(-1, -2)
