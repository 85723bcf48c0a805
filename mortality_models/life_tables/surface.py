"""Observed and forecast rates on one grid of years, each year completed to the end of life."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.old_ages import LOWEST_TOP_AGE, OLD_AGE, Schedule, closed
from mortality_models.errors import FitError, InputError
from mortality_models.models.fit import Fit

KINDS = ("observed", "forecast", "filled")
OBSERVED, FORECAST, FILLED = range(3)
# Paths are simulated in batches of about so many rates a year, which bounds the memory that a long horizon takes.
_BATCH_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Surface:
    """Arrays are shaped (series, period, age). The data's periods come first, then `steps` forecast ones."""

    data: MortalityData
    fit: Fit | None = None
    steps: int = 0
    close_from: int | None = None

    def __post_init__(self) -> None:
        if self.close_from is not None and self.close_from < OLD_AGE:
            raise InputError(f"Kannisto's curve holds only in old age. Close from {OLD_AGE} or later, such as 95.")
        if np.isfinite(self.data.age_widths[-1]) and self.data.ages[-1] + self.data.age_widths[-1] < LOWEST_TOP_AGE:
            raise InputError(
                f"The data has {self.data.extent}, too young to tell how long people live. "
                f"A life table needs ages up to {LOWEST_TOP_AGE - 1} at least, and better up to 90."
            )

    @cached_property
    def past(self) -> Schedule:
        return self._closed(self.data.rates, self.data.exposure.swapaxes(1, 2) if self.data.has_counts else None)

    @cached_property
    def rates(self) -> Array:
        if not (self.fit and self.steps):
            return self.past.rates
        try:
            forecast = np.exp(self.fit.log_forecast(self.steps))
        except FitError as error:
            raise FitError(f"{error} Choose an earlier year, or fit without the oldest ages: --ages 0-99.") from None
        return np.concatenate([self.past.rates, self._closed(forecast).rates], axis=1)

    @cached_property
    def kinds(self) -> Array:
        """Where each rate comes from, as a position in KINDS."""
        given = np.count_nonzero(self.data.ages < (self.close_from or np.inf))
        observed = self.data.rates.swapaxes(1, 2)[..., :given]
        kinds, known = np.full(self.rates.shape, FILLED), len(self.data.years)
        kinds[:, :known, :given][self.past.rates[..., :given] == observed] = OBSERVED
        kinds[:, known:, :given] = FORECAST
        return kinds

    def futures(self, steps: Array, paths: int, seed: int) -> Iterator[Array]:
        """Batches of simulated rates in these forecast periods, shaped (path, series, period, age)."""
        assert self.fit
        size = max(_BATCH_CELLS // self.data.rates[..., 0].size, 10)
        seeds = np.random.SeedSequence(seed).generate_state(-(-paths // size)).tolist()
        for done, own_seed in zip(range(0, paths, size), seeds, strict=True):
            rates = self.fit.simulate(self.steps * self.data.year_step, min(size, paths - done), own_seed)
            yield self._closed(rates[..., steps]).rates

    def _closed(self, rates: Array, exposure: Array | None = None) -> Schedule:
        schedule = Schedule(rates.swapaxes(-1, -2), self.data.ages, self.data.age_widths)
        return closed(schedule, self.close_from, exposure)
