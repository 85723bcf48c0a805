"""The data's ages, carried on to the end of life."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mortality_models.data.life_table import TableRules
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.old_ages import LAST_AGE, LOWEST_TOP_AGE, OLD_AGE, Schedule, closed, first_age_read
from mortality_models.errors import InputError


def is_old_enough(data: MortalityData) -> bool:
    """Whether the ages tell how long people live."""
    return bool(data.ages[-1] + data.age_widths[-1] >= LOWEST_TOP_AGE)


def check_close_from(data: MortalityData, age: int | None) -> None:
    if age is None:
        return
    if not OLD_AGE <= age <= LAST_AGE:
        raise InputError(f"Kannisto's curve holds only in old age. Close from {OLD_AGE} to {LAST_AGE}, such as 95.")
    if np.isinf(data.age_widths[-1]) and age > data.ages[-1]:
        cure = f"Close from {data.ages[-1]} or earlier, or leave" if data.ages[-1] >= OLD_AGE else "Leave"
        raise InputError(f"The age {age} lies inside the data's open group, {data.ages[-1]}+. {cure} --close-from out.")


@dataclass(frozen=True, eq=False)
class ClosedAges:
    """The arrays that it gives are shaped (..., series, period, age)."""

    data: MortalityData
    close_from: int | None = None
    # None keeps the data's own ages, as they are.
    last_age: int | None = LAST_AGE

    def __post_init__(self) -> None:
        if self.last_age is not None and not is_old_enough(self.data):
            raise InputError(
                f"The data has {self.data.extent}, too young to tell how long people live. "
                f"A life table needs ages up to {LOWEST_TOP_AGE - 1} at least, and better up to 90."
            )

    @classmethod
    def asked_for(cls, data: MortalityData, to_age: int | None, close_from: int | None) -> Self:
        """With single ages in place of an open last one, up to `to_age` at least. With neither: the data's own."""
        if to_age is None and close_from is None:
            return cls(data, last_age=None)
        check_close_from(data, close_from)
        top = Schedule(data.rates, data.ages, data.age_widths).top
        return cls(data, close_from or top, max(to_age or 0, LAST_AGE))

    @cached_property
    def rules(self) -> TableRules:
        _, ages, widths = self._schedule(self.data.rates[..., -1:])
        return TableRules.of(self.data).at_ages(ages, widths)

    @cached_property
    def kept(self) -> int:
        """How many of the first age groups are the data's own."""
        return int(np.count_nonzero(self.data.ages < (self.close_from or np.inf)))

    @cached_property
    def observed(self) -> Array:
        exposure = self.data.exposure.swapaxes(1, 2) if self.data.has_counts else None
        return self._schedule(self.data.rates, exposure).rates

    def completed(self, rates: Array) -> Array:
        """From rates shaped (..., series, the data's ages, period)."""
        return self._schedule(rates).rates

    @cached_property
    def first_read(self) -> int:
        """The position of the first of the data's ages that the added ones depend on."""
        return first_age_read(Schedule(self.data.rates, self.data.ages, self.data.age_widths), self.kept)

    def added(self, old_rates: Array) -> Array:
        """What `completed` gives after the kept ages, from the rates of the ages from `first_read` on."""
        return self._schedule(old_rates, first=self.first_read).rates[..., self.kept - self.first_read :]

    def given(self, steps: int = 0) -> Array:
        """The source's own q in its periods and so many more, and NaN where it has none.

        A q of 1 that ends a series' ages ends its forecast too.
        """
        data, kept = self.data, self.kept
        given = np.full((len(data.series), len(data.years) + steps, len(self.rules.ages)), np.nan)
        if data.probabilities:
            own = data.probabilities.of_cells(data)[:, :kept]
            ends = (own == 1).any(axis=-1) & ~data.usable[:, :kept].any(axis=-1)
            given[..., :kept] = np.where(ends[:, None], 1, np.nan)
            given[:, : len(data.years), :kept] = own.swapaxes(1, 2)
            if (closes := self._closing_widths == 1).any() and len(self.rules.ages) > kept:
                given[closes, :, kept] = 1
                given[:, : len(data.years), kept][np.isnan(own[:, -1])] = np.nan
        return given

    def _schedule(self, rates: Array, exposure: Array | None = None, first: int = 0) -> Schedule:
        schedule = Schedule(rates.swapaxes(-1, -2), self.data.ages[first:], self.data.age_widths[first:])
        if self.last_age is None:
            return schedule
        if (self._closing_widths > 1).any():
            # A q of 1 says nothing of how long those in a wide last group live, so the curve gives its rate.
            ages, widths = np.append(schedule.ages, schedule.top), np.append(schedule.widths, np.inf)
            schedule = Schedule(_with_unknown_age(schedule.rates), ages, widths)
            exposure = None if exposure is None else _with_unknown_age(exposure)
        return closed(schedule, self.close_from, exposure, self.last_age)

    @cached_property
    def _closing_widths(self) -> Array:
        data = self.data
        if data.probabilities is None or (self.close_from or np.inf) <= data.ages[-1] + data.age_widths[-1]:
            return np.full(len(data.series), np.nan)
        return data.probabilities.closing_widths(data)


def _with_unknown_age(values: Array) -> Array:
    return np.concatenate([values, np.full_like(values[..., :1], np.nan)], axis=-1)
