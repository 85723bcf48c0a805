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
    """`rates` and `kinds` are shaped (series, table, age). `years` labels the tables."""

    surface: Surface
    years: Array
    rates: Array
    kinds: Array
    # Whether each table rests on a forecast.
    is_uncertain: Array

    @abstractmethod
    def simulated(self, paths: int, seed: int) -> Iterator[Array]:
        """Batches of possible rates for the uncertain tables, shaped (path, series, table, age)."""


class Periods(Lives):
    def __init__(self, surface: Surface, years: Sequence[int]) -> None:
        data = surface.data
        if min(years) < data.years[0] or (max(years) > data.last_year and not surface.fit):
            raise InputError(
                f"There are no rates for {min(years) if min(years) < data.years[0] else max(years)}. "
                f"Choose a year in {data.years[0]}-{data.last_year}, "
                + ("or a later one." if surface.fit else f"{_HOW_TO_FORECAST}.")
            )
        self._periods = np.unique(_period_of(data, np.array(years)))
        self.surface = _reaching(surface, max(years))
        self.years = data.years[0] + data.year_step * self._periods
        self.rates, self.kinds = self.surface.rates[:, self._periods], self.surface.kinds[:, self._periods]
        self.is_uncertain = self._periods >= len(data.years)

    def simulated(self, paths: int, seed: int) -> Iterator[Array]:
        return self.surface.futures(self._periods[self.is_uncertain] - len(self.surface.data.years), paths, seed)


class Cohorts(Lives):
    """Those born in year c meet the rate of age x in year c + x. In an age group they meet the mean of those years."""

    def __init__(self, surface: Surface, births: Sequence[int]) -> None:
        data, ages = surface.data, surface.past.ages
        self.years = np.unique(births)
        _require_covered(surface, self.years[0], self.years[-1])
        self.surface = _reaching(surface, self.years[-1] + ages[-1]) if surface.fit else surface
        single_ages, known = np.arange(ages[0], ages[-1] + 1), len(data.years)
        periods = _period_of(data, self.years[:, None] + single_ages)
        self._periods = periods.clip(0, known + self.surface.steps - 1)
        self._groups, self._starts = np.searchsorted(ages, single_ages, side="right") - 1, ages - ages[0]
        self._before_data = periods < 0
        bridged = _bridged(self.surface.rates)
        self._past, self.rates = bridged[:, :known], self._along_life(bridged)
        kinds = np.where(periods == self._periods, self.surface.kinds[:, self._periods, self._groups], FILLED)
        self.kinds = np.maximum.reduceat(kinds, self._starts, axis=-1)
        self.is_uncertain = self._periods[:, -1] >= known

    def simulated(self, paths: int, seed: int) -> Iterator[Array]:
        for future in self.surface.futures(np.arange(self.surface.steps), paths, seed):
            past = np.broadcast_to(self._past, (len(future), *self._past.shape))
            yield self._along_life(np.concatenate([past, future], axis=-2))[:, :, self.is_uncertain]

    def _along_life(self, rates: Array) -> Array:
        met = np.where(self._before_data, np.nan, rates[..., self._periods, self._groups])
        return np.add.reduceat(met, self._starts, axis=-1) / np.bincount(self._groups)


def _require_covered(surface: Surface, first: int, last: int) -> None:
    data, last_age = surface.data, min(surface.past.ages[-1], _NEARLY_EXTINCT)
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


def _reaching(surface: Surface, year: int) -> Surface:
    horizon = int(year) - surface.data.last_year
    if horizon > LONGEST_HORIZON:
        raise InputError(
            f"That needs rates for {year}, more than {LONGEST_HORIZON} years after the data. Choose an earlier year."
        )
    return replace(surface, steps=max(surface.data.steps_in(horizon), 0))


def _bridged(rates: Array) -> Array:
    """Missing and excluded years, interpolated at each age between the years around them."""
    by_age = rates.swapaxes(1, 2).reshape(-1, rates.shape[1]).copy()
    known = np.isfinite(by_age)
    interpolate_rows(by_age)
    by_age[~spanned(known)] = np.nan
    return by_age.reshape(len(rates), -1, rates.shape[1]).swapaxes(1, 2)
