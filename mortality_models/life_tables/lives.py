"""The rates that a table's people meet: those of one period, or those along a cohort's life."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mortality_models.data.log_rates import interpolate_rows
from mortality_models.data.mortality_data import Array, MortalityData, spanned
from mortality_models.errors import InputError
from mortality_models.life_tables.surface import FILLED, Surface

LONGEST_HORIZON = 200
# So few outlive this age that, without a forecast, the last year's rates can serve for the rest of a cohort's life.
_NEARLY_EXTINCT = 100
_HOW_TO_FORECAST = "or forecast with an experiment's champion or --model (in Python, a Fit)"


class Lives(ABC):
    """`rates`, `given` and `kinds` are the surface's, shaped (series, table, age). `years` labels the tables."""

    surface: Surface
    years: Array
    rates: Array
    given: Array
    kinds: Array
    # Whether each table rests on a forecast.
    is_uncertain: Array

    @abstractmethod
    def met_in(self, futures: Array) -> Array:
        """From a batch of the surface's futures, the uncertain tables' rates, shaped (path, series, table, age)."""

    @abstractmethod
    def simulated(self, paths: int, seed: int, *, shared_draws: bool = False) -> Iterator[Array]:
        """`met_in` each batch of the surface's futures, without simulating what these lives do not meet."""


class Periods(Lives):
    def __init__(self, surface: Surface, years: Sequence[int]) -> None:
        data = surface.data
        if min(years) < data.years[0] or (max(years) > data.last_year and not surface.fit):
            raise InputError(
                f"There are no rates for {min(years) if min(years) < data.years[0] else max(years)}. "
                f"Choose a year in {data.years[0]}-{data.last_year}, "
                + ("or a later one." if surface.fit else f"{_HOW_TO_FORECAST}.")
            )
        periods = np.unique(_period_of(data, np.array(years)))
        self.surface = surface = reaching(surface, max(years))
        self.years = data.years[0] + data.year_step * periods
        self.rates, self.given, self.kinds = (one[:, periods] for one in (surface.rates, surface.given, surface.kinds))
        self.is_uncertain = periods >= len(data.years)
        self._steps = periods[self.is_uncertain] - len(data.years)

    def met_in(self, futures: Array) -> Array:
        return futures[:, :, self._steps]

    def simulated(self, paths: int, seed: int, *, shared_draws: bool = False) -> Iterator[Array]:
        return self.surface.futures(paths, seed, self._steps, shared_draws=shared_draws)


class Cohorts(Lives):
    """Those born in year c meet the rate of age x in year c + x. In an age group they meet the mean of those years."""

    def __init__(self, surface: Surface, births: Sequence[int]) -> None:
        data, ages = surface.data, surface.rules.ages
        self.years = np.unique(births)
        _require_covered(surface, self.years[0], self.years[-1])
        self.surface = surface = reaching(surface, self.years[-1] + ages[-1]) if surface.fit else surface
        single_ages, known = np.arange(ages[0], ages[-1] + 1), len(data.years)
        wanted = _period_of(data, self.years[:, None] + single_ages)
        periods = wanted.clip(0, known + surface.steps - 1)
        self._groups, self._starts = np.searchsorted(ages, single_ages, side="right") - 1, ages - ages[0]
        self._met = np.where(wanted < 0, np.nan, _bridged(surface.rates)[:, periods, self._groups])
        self._steps, self.rates = periods - known, self._by_group(self._met)
        given = surface.given[:, periods, self._groups][..., self._starts]
        # A period's q for a wide group is no cohort's, unless it is 1.
        self.given = np.where(((surface.rules.widths == 1) | (given == 1)) & np.isfinite(self.rates), given, np.nan)
        kinds = np.where(wanted == periods, surface.kinds[:, periods, self._groups], FILLED)
        self.kinds = np.maximum.reduceat(kinds, self._starts, axis=-1)
        self.is_uncertain = periods[:, -1] >= known

    def met_in(self, futures: Array) -> Array:
        return self._after_the_past(futures[..., self._steps[self.is_uncertain].clip(min=0), self._groups])

    def simulated(self, paths: int, seed: int, *, shared_draws: bool = False) -> Iterator[Array]:
        steps = self._steps[self.is_uncertain]
        # The ages that lie in the past all stand for one cell that is needed anyway.
        cells = np.where(steps >= 0, steps, steps[0, -1]), np.where(steps >= 0, self._groups, self._groups[-1])
        return map(self._after_the_past, self.surface.futures_at(paths, seed, *cells, shared_draws=shared_draws))

    def _after_the_past(self, ahead: Array) -> Array:
        return self._by_group(np.where(self._steps[self.is_uncertain] >= 0, ahead, self._met[:, self.is_uncertain]))

    def _by_group(self, met: Array) -> Array:
        if len(self._starts) == len(self._groups):
            return met
        return np.add.reduceat(met, self._starts, axis=-1) / np.bincount(self._groups)


def _require_covered(surface: Surface, first: int, last: int) -> None:
    data, last_age = surface.data, min(surface.rules.ages[-1], _NEARLY_EXTINCT)
    if first + last_age < data.years[0]:
        raise InputError(
            f"Those born in {first} were past {last_age} when the data begins, in {data.years[0]}. "
            f"Choose a cohort from {data.years[0] - last_age} on."
        )
    if not surface.fit and last + last_age > data.last_year:
        raise InputError(
            f"Those born in {last} reach {last_age} in {last + last_age}, and the data ends in {data.last_year}. "
            f"Choose a cohort up to {data.last_year - last_age}, {_HOW_TO_FORECAST}."
        )


def _period_of(data: MortalityData, years: Array) -> Array:
    return (years - data.years[0]) // data.year_step


def reaching(surface: Surface, year: int) -> Surface:
    """The surface with a forecast up to this year at least."""
    horizon = int(year) - surface.data.last_year
    if horizon > LONGEST_HORIZON:
        raise InputError(
            f"That needs rates for {year}, more than {LONGEST_HORIZON} years after the data. Choose an earlier year."
        )
    steps = surface.data.steps_in(horizon)
    return replace(surface, steps=steps) if steps > surface.steps else surface


def _bridged(rates: Array) -> Array:
    """Missing and excluded years, interpolated at each age between the years around them."""
    by_age = rates.swapaxes(1, 2).reshape(-1, rates.shape[1]).copy()
    known = np.isfinite(by_age)
    interpolate_rows(by_age)
    by_age[~spanned(known)] = np.nan
    return by_age.reshape(len(rates), -1, rates.shape[1]).swapaxes(1, 2)
