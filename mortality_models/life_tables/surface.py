"""Observed and forecast rates on one grid of years, each year completed to the end of life."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_models.data.closure import ClosedAges
from mortality_models.data.life_table import TableRules
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import FitError
from mortality_models.models.basis.table import Table
from mortality_models.models.cells import Cells
from mortality_models.models.fit import Fit

KINDS = ("observed", "forecast", "filled")
OBSERVED, FORECAST, FILLED = range(3)
# So many rates stay in the processor's cache while the curve is fitted to them.
_CLOSED_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Surface:
    """Arrays are shaped (series, period, age). The data's periods come first, then `steps` forecast ones.

    On a base table the data's periods are unknown, as they were observed of other lives.
    """

    data: MortalityData
    fit: Fit | None = None
    steps: int = 0
    # For data alone. A fit's basis has its own closure.
    close_from: int | None = None

    @cached_property
    def table(self) -> Table:
        assert self.fit
        return Table(self.fit.projection, self.fit.basis, self.steps, whole_life=True)

    @cached_property
    def ages(self) -> ClosedAges:
        return self.table.ages if self.fit else ClosedAges(self.data, self.close_from)

    @property
    def rules(self) -> TableRules:
        return self.table.rules if self.fit else self.ages.rules

    @property
    def has_base_table(self) -> bool:
        return bool(self.fit and self.table.base)

    @cached_property
    def future(self) -> Array:
        """The rates of the forecast periods."""
        try:
            return self.table.rates
        except FitError as error:
            raise FitError(f"{error} Choose an earlier year, or fit without the oldest ages: --ages 0-99.") from None

    @cached_property
    def rates(self) -> Array:
        rates = self._unknown_past if self.has_base_table else self.ages.observed
        if self.fit and self.steps:
            rates = np.concatenate([rates, self.future], axis=1)
        return np.where(self.given == 1, 2 / self.rules.spans, rates)

    @cached_property
    def given(self) -> Array:
        """The source's own q, and NaN where it has none."""
        if not (self.fit and self.table.base):
            return self.ages.given(self.steps)
        is_one = self.table.base.q == 1
        ends = np.where(is_one & (is_one.cumsum(axis=-1) == 1), 1, np.nan).repeat(self.steps, axis=1)
        return np.concatenate([self._unknown_past, ends], axis=1)

    @cached_property
    def kinds(self) -> Array:
        """Where each rate comes from, as a position in KINDS."""
        kinds, known = np.full(self.rates.shape, FILLED), len(self.data.years)
        if self.fit and self.table.base:
            kinds[:, known:, : self.table.base.kept] = FORECAST
        else:
            kept, observed = self.ages.kept, self.data.rates.swapaxes(1, 2)
            kinds[:, :known, :kept][self.rates[:, :known, :kept] == observed[..., :kept]] = OBSERVED
            kinds[:, known:, :kept] = FORECAST
        kinds[:, :known][self.given[:, :known] == 1] = OBSERVED
        kinds[:, known:][self.given[:, known:] == 1] = FORECAST
        return kinds

    def futures(self, paths: int, seed: int, steps: Array | None = None, *, shared_draws: bool) -> Iterator[Array]:
        """Batches of simulated rates in these forecast periods, or in all, shaped (path, series, period, age)."""
        ages = None if steps is None else np.arange(len(self.data.ages))[:, None]
        batches = self._paths(paths, seed, Cells(ages, steps, shared_draws))
        return self.table.carried_batches(batches, slice(None) if steps is None else steps)

    def futures_at(self, paths: int, seed: int, steps: Array, ages: Array, *, shared_draws: bool) -> Iterator[Array]:
        """`futures[..., steps, ages]`. Only those rates are simulated, and those that the closure reads for them."""
        if self.has_base_table:
            yield from (futures[..., steps, ages] for futures in self.futures(paths, seed, shared_draws=shared_draws))
            return
        steps, ages = np.broadcast_arrays(steps, ages)
        kept, first = self.ages.kept, self.ages.first_read
        is_added, own_ages = ages >= kept, ages.clip(max=kept - 1)
        closed, among_closed = np.unique(steps[is_added], return_inverse=True)
        is_needed = np.zeros((len(self.data.ages), self.steps), bool)
        is_needed[own_ages, steps] = is_needed[first:, closed] = True
        place = is_needed.cumsum().reshape(is_needed.shape) - 1
        needed_ages, needed_steps = np.nonzero(is_needed)
        for batch in self._paths(paths, seed, Cells(needed_ages, needed_steps, shared_draws)):
            rates = batch.take(place[own_ages, steps], axis=-1)
            size = max(_CLOSED_AT_ONCE // batch[0].size, 1)
            for start in range(0, len(batch), size) if len(closed) else ():
                old = batch[start : start + size].take(place[first:, closed], axis=-1)
                added = self.table.added(old, closed)
                rates[start : start + size, :, is_added] = added[..., among_closed, ages[is_added] - kept]
            yield rates

    def _paths(self, paths: int, seed: int, cells: Cells) -> Iterator[Array]:
        assert self.fit
        return self.fit.path_batches(self.steps * self.data.year_step, paths, seed, cells=cells)

    @property
    def _unknown_past(self) -> Array:
        return np.full((len(self.data.series), len(self.data.years), len(self.rules.ages)), np.nan)
