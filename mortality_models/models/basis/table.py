"""The last two steps of a basis, which change the ages: the closure and a base table. Each path passes through them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from mortality_models.data.closure import ClosedAges, check_close_from, is_old_enough
from mortality_models.data.log_rates import fill
from mortality_models.data.mortality_data import Array
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.basis import Basis
from mortality_models.models.basis.closure import Closure
from mortality_models.models.basis.long_run import LongRun
from mortality_models.models.basis.shock_tail import ShockTail
from mortality_models.models.forecast import Forecast
from mortality_models.models.projection import Projection, require_sane

OLDEST_AGE = 130
# Paths are completed in batches of about so many rates, which bounds the memory that it takes.
_BATCH_CELLS = 1_000_000


class Table:
    """A forecast of `steps` periods at the ages of `rules`. Its own arrays are shaped (..., series, period, age).

    It has the data's ages unless the basis or `to_age` gives others. For a `whole_life` it has those of a life table.
    """

    def __init__(
        self, projection: Projection, basis: Basis, steps: int, to_age: int | None = None, *, whole_life: bool = False
    ) -> None:
        self.steps, self._projection, self._basis, data = steps, projection, basis, projection.data
        closure, self._base_table = basis.step(Closure) or Closure(), basis.step(BaseTable)
        close_from, self.base = closure.close_from, None
        if self._base_table:
            # The closure is then the base table's, and the forecast only has to reach all of its ages.
            self._base_table.check_year(data)
            self.base = self._base_table.rates_for(data.series, closure.last_age if whole_life else to_age, close_from)
            self.ages = ClosedAges.asked_for(data, OLDEST_AGE if whole_life or is_old_enough(data) else None, None)
        elif whole_life:
            self.ages = ClosedAges(data, close_from, closure.last_age)
            check_close_from(data, close_from)
        else:
            self.ages = ClosedAges.asked_for(data, to_age, close_from)
        self.rules = self.base.rules if self.base else self.ages.rules

    @cached_property
    def rates(self) -> Array:
        return self.carried(self._central(self._basis, self.steps))

    @cached_property
    def start(self) -> Array:
        """The trend's level in the data's last period, before any base table.

        Observed rates are noisy, and fitted ones need not be where a model jumps off, so it is traced back.
        """
        rates = self._before_given_rate(2)
        return np.asarray(rates[:, :1] ** 2 / rates[:, 1:])

    def carried(self, rates: Array, periods: Array | slice = slice(None)) -> Array:
        """From central rates or paths at the data's ages, shaped (..., series, age, one of `periods`)."""
        return self._on_base_table(self._closed(rates, periods))

    def carried_batches(self, batches: Iterable[Array], periods: Array | slice = slice(None)) -> Iterator[Array]:
        for paths in batches:
            size = max(_BATCH_CELLS // paths[0].size, 1)
            yield from (self.carried(paths[start : start + size], periods) for start in range(0, len(paths), size))

    def added(self, old_rates: Array, periods: Array) -> Array:
        """`ClosedAges.added` on this basis, before any base table."""
        added = self.ages.added(old_rates)
        return added if self._on_given_rate is None else added * self._on_given_rate[:, periods, self.ages.kept :]

    def forecast(self, forecast: Forecast) -> Forecast:
        """From one at the data's ages. Bounds keep their ratio to the rate, and added ages take that of the last."""
        closed = self._closed(forecast.rates)
        own_age = np.minimum(np.arange(closed.shape[-1]), self.ages.kept - 1)
        own = [one[:, own_age].swapaxes(1, 2) for one in (forecast.rates, forecast.lower, forecast.upper)]
        tabled = (closed, *(bound * (closed / own[0]) for bound in own[1:]))
        rates, lower, upper = (self._on_base_table(one).swapaxes(1, 2) for one in tabled)
        ages, widths = self.rules.ages, self.rules.widths
        return replace(forecast, ages=ages, age_widths=widths, rates=rates, lower=lower, upper=upper)

    def probabilities(self, rates: Array) -> Array:
        q = self.rules.probabilities(rates)
        return np.where(self.base.q == 1, 1, q) if self.base else q

    def _closed(self, rates: Array, periods: Array | slice = slice(None)) -> Array:
        closed = self.ages.completed(rates)
        return closed if self._on_given_rate is None else closed * self._on_given_rate[:, periods]

    def _on_base_table(self, rates: Array) -> Array:
        if not self.base:
            return rates
        own, (table, rules, _) = self.ages.rules, self.base
        groups = (np.searchsorted(own.ages, rules.ages, side="right") - 1).clip(min=0)
        # The q of a wide old group moves less than that of a year in it, so both are taken at the table's widths.
        q = own.at_ages(rules.ages, rules.widths).probabilities
        change = q(rates[..., groups]) / q(self._rates_in_base_year[..., groups])
        return np.where(table == 1, 2 / rules.spans, rules.rates((table * change).clip(max=1)))

    @cached_property
    def _given_rate(self) -> LongRun | None:
        long_run = self._basis.step(LongRun)
        return long_run if long_run and long_run.is_given else None

    @cached_property
    def _on_given_rate(self) -> Array | None:
        return self._factors_for_added_ages(self.steps)

    def _factors_for_added_ages(self, steps: int) -> Array | None:
        """A given rate and its taper are meant for every age, so the curve only starts the ages that it adds."""
        if not self._given_rate or self.ages.kept == len(self.ages.rules.ages):
            return None
        data = self._projection.data
        read = self._given_rate.periods_read(data)
        logs = np.log(self._before_given_rate(read))[:, np.arange(steps).clip(max=read - 1)].swapaxes(1, 2)
        wanted = np.exp(self._given_rate.apply(logs, data, self.ages.rules)).swapaxes(1, 2)
        factors = wanted / self._trend(self._basis, steps)
        factors[..., : self.ages.kept] = 1
        return np.asarray(factors)

    @cached_property
    def _rates_in_base_year(self) -> Array:
        """What a base table is set against. Added ages have the excess of the last."""
        level, excess = self._level_in_base_year(), self._base_table.excess_taken_out if self._base_table else None
        own_age = np.minimum(np.arange(level.shape[-1]), self.ages.kept - 1)
        return level if excess is None else level * np.exp(excess[:, None, own_age])

    def _level_in_base_year(self) -> Array:
        """The trend's rates. Back from its last calm year, the model's fitted rates say how mortality moved."""
        assert self._base_table
        data, calm = self._projection.data, self._projection.calm
        period, last = (self._base_table.year - data.years[0]) // data.year_step, len(data.years) - 1
        if period > last:
            rates, factors = self._trend(self._basis, period - last), self._factors_for_added_ages(period - last)
            return (rates if factors is None else rates * factors)[:, -1:]
        if period == last:
            return self.start
        fitted = self.ages.completed(np.exp(fill(np.log(self._projection.fitted_rates))))
        latest = np.maximum(last - calm.usable_years[:, ::-1].argmax(axis=1), period)[:, None, None]
        in_calm_year = self.start * (self.start / self._before_given_rate(1)) ** (last - latest)
        return np.asarray(in_calm_year * fitted[:, [period]] / np.take_along_axis(fitted, latest, axis=1))

    def _before_given_rate(self, steps: int) -> Array:
        return self._trend(self._basis.without(LongRun) if self._given_rate else self._basis, steps)

    def _trend(self, basis: Basis, steps: int) -> Array:
        return self.ages.completed(self._central(basis.without(ShockTail), steps))

    def _central(self, basis: Basis, steps: int) -> Array:
        data = self._projection.data
        return np.exp(require_sane(basis.log_rates(self._projection.log_rates, data, steps), data))
