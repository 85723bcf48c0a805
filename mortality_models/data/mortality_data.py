"""The container that every reader fills and every model reads."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mortality_models.data.given_counts import GivenCounts, Weighting
from mortality_models.data.probabilities import GivenProbabilities
from mortality_models.data.shock_rule import ShockRule
from mortality_models.plots import Layer, rates_over_time

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Array = NDArray[Any]
SEXES = ("female", "male", "total")
_CELL_ARRAYS = ("rates", "deaths", "exposure")


class Series(NamedTuple):
    population: str
    sex: str

    def __str__(self) -> str:
        return f"{self.population} {self.sex}"


@dataclass(frozen=True, eq=False, repr=False)
class MortalityData:
    """Immutable central death rates, shaped (series, age, year), with NaN where a value is unknown.

    `ages` are lower bounds and the open last age has an infinite width. `years` are evenly spaced, each the first
    year of a period of `year_step` years. A rate of zero is an empty cell: observed, but nobody died.

    Args:
        series: A `(population, sex)` pair for each series.
        ages, age_widths: Each age group's lower bound and width.
        years, year_step: Each period's first year, and its length.
        rates, deaths, exposure: The cells. The last two are NaN where only rates are known.
        weighting: "lives" or "amounts". By amounts, `deaths` and `exposure` are equivalent ones: the amounts, scaled to
            be as noisy as counts of lives.

    Example:
        >>> data = read_data("denmark", ages="60-89")
        >>> data.rates[0, :, -1]  # the first series' last year
    """

    series: tuple[Series, ...]
    ages: Array
    age_widths: Array
    years: Array
    rates: Array
    deaths: Array
    exposure: Array
    year_step: int = 1
    # Series that models may learn from, on a grid of their own. They are never scored or forecast.
    reference: "MortalityData | None" = None
    shock_rule: ShockRule = field(default_factory=ShockRule)
    # The q of a source that gave any, for life tables. It is no part of the fingerprint.
    probabilities: GivenProbabilities | None = None
    weighting: Weighting = "lives"
    # The amounts of a source that gave any, and the lives beside them.
    given_counts: GivenCounts | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", tuple(Series(*series) for series in self.series))
        for name in ("ages", "years", "age_widths", *_CELL_ARRAYS):
            array = np.array(getattr(self, name), dtype=np.int64 if name in ("ages", "years") else float, order="C")
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if any(getattr(self, name).shape != self.shape for name in _CELL_ARRAYS):
            raise ValueError(f"rates, deaths and exposure must have the shape (series, age, year) = {self.shape}")
        if np.any(np.diff(self.years) != self.year_step):
            raise ValueError(f"years must rise in steps of {self.year_step}; give a missing year as NaN cells")
        if self.weighting not in ("lives", "amounts"):
            raise ValueError("weighting must be 'lives' or 'amounts'")
        # Data that was laid on another grid, as with a simulated year, is no longer what the source gave.
        if self.given_counts and self.given_counts.deaths.shape != self.shape:
            object.__setattr__(self, "given_counts", None)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.series), len(self.ages), len(self.years)

    @cached_property
    def usable(self) -> Array:
        """The cells that were observed. Only these are ever scored."""
        return np.isfinite(self.rates)

    @cached_property
    def usable_years(self) -> Array:
        """The years in which each series has a usable cell, shaped (series, year)."""
        return np.asarray(self.usable.any(axis=1))

    @cached_property
    def periods_to_end(self) -> Array:
        """Shaped (series, 1, year): 1 in each series' last year with data, 2 in the one before, and so on."""
        return np.cumsum(self.usable_years[:, ::-1], axis=1)[:, None, ::-1]

    @cached_property
    def has_counts(self) -> bool:
        """Whether deaths and exposure stand behind every usable rate."""
        return bool(np.isfinite(self.deaths + self.exposure)[self.usable].all())

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(series.population for series in self.series))

    @property
    def mid_ages(self) -> Array:
        """Each group's mean completed age: the age itself for single ages. The open age counts as one more group."""
        widths = self.age_widths.copy()
        if np.isinf(widths[-1]):
            widths[-1] = widths[-2] if len(widths) > 1 else 1
        return self.ages + (widths - 1) / 2

    @property
    def last_year(self) -> int:
        """The last calendar year of the last period."""
        return int(self.years[-1]) + self.year_step - 1

    def steps_in(self, years: int) -> int:
        """The number of periods that cover so many years."""
        return -(-years // self.year_step)

    def take(self, series: Any = slice(None), ages: Any = slice(None), years: Any = slice(None)) -> "MortalityData":
        """A part of the data by position: a slice, a list of indices or a mask for each axis.

        Dropping the last years drops them from the reference too, so a past never holds its future.
        """
        reference, kept = self.reference, self.years[years]
        if reference and len(kept) and kept[-1] < self.years[-1]:
            reference = reference.up_to(int(kept[-1]) + self.year_step - 1)
        return replace(
            self,
            series=tuple(self.series[i] for i in np.arange(len(self.series))[series]),
            ages=self.ages[ages],
            age_widths=self.age_widths[ages],
            years=kept,
            reference=reference,
            probabilities=self.probabilities and (self.probabilities.up_to(kept[-1]) if len(kept) else None),
            **self._cells(lambda cells: cells[series][:, ages][:, :, years]),
        )

    def up_to(self, year: int) -> "MortalityData | None":
        """The periods that end by this year, of the series that have any. None if there are none."""
        periods = self.years + self.year_step - 1 <= year
        series = self.usable_years[:, periods].any(axis=1)
        return self.take(series=series, years=periods) if series.any() else None

    def hide(self, cells: ArrayLike) -> "MortalityData":
        """The same grid with the masked cells unknown. The mask may be anything that broadcasts to the shape."""
        return replace(self, **self._cells(lambda own: np.where(cells, np.nan, own)))

    def _cells(self, change: Callable[[Array], Array]) -> dict[str, Any]:
        given = self.given_counts and self.given_counts.each(change)
        return {name: change(getattr(self, name)) for name in _CELL_ARRAYS} | {"given_counts": given}

    def without_years(self, years: Iterable[int]) -> "MortalityData":
        """Hide every period that holds one of these calendar years. The grid keeps them, as unknown cells."""
        offsets = np.array(list(years), dtype=int)[:, None] - self.years
        return self.hide(((offsets >= 0) & (offsets < self.year_step)).any(axis=0))

    def trimmed_years(self) -> "MortalityData":
        """Without the first and last years that have no usable cell."""
        return self.take(years=span_of(self.usable.any(axis=(0, 1))))

    def trimmed(self) -> "MortalityData":
        """Without the series, and the first and last ages and years, that have no usable cell."""
        series, ages = self.usable.any(axis=(1, 2)), span_of(self.usable.any(axis=(0, 2)))
        return self.take(series=series, ages=ages).trimmed_years()

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the grid and every value. It does not depend on the files' names or layout."""
        digest = hashlib.sha256(repr(([tuple(series) for series in self.series], self.year_step)).encode())
        # The last digits of equivalent deaths depend on the currency unit, so they are left out.
        precision = "<f4" if self.weighting == "amounts" and self.has_counts else "<f8"
        for name in ("ages", "years", "age_widths", *_CELL_ARRAYS):
            digest.update(np.nan_to_num(getattr(self, name), nan=-1, posinf=-2).astype(precision).tobytes())
        if self.reference:
            digest.update(self.reference.fingerprint.encode())
        return digest.hexdigest()[:16]

    def to_frame(self) -> "pd.DataFrame":
        """The native long table: one row for each cell of which anything is known."""
        widths = np.where(np.isinf(self.age_widths), np.nan, self.age_widths)
        frame = long_frame(
            self.series,
            self.ages,
            self.years,
            age_width=np.broadcast_to(widths[:, None], self.shape),
            deaths=self.deaths,
            exposure=self.exposure,
            rate=self.rates,
        )
        known = frame.dropna(subset=["deaths", "exposure", "rate"], how="all")
        return known.astype({"age_width": "Int64"}).reset_index(drop=True)

    def plot(self) -> "Figure":
        """The rates over time at a few ages, as a matplotlib figure with a panel for each series."""
        return rates_over_time(self.series, self.ages, [Layer(self.years, self.rates)])

    @property
    def extent(self) -> str:
        """Such as `ages 0-110+, 1950-2021`."""
        top = f"{self.ages[-1]}+" if np.isinf(self.age_widths[-1]) else int(self.ages[-1] + self.age_widths[-1] - 1)
        return f"ages {self.ages[0]}-{top}, {self.years[0]}-{self.last_year}"

    def __repr__(self) -> str:
        beside = f", with {len(self.reference.series)} reference series" if self.reference else ""
        weighting = ", by amounts" * (self.weighting == "amounts")
        return f"<MortalityData: {len(self.series)} series, {self.extent}{weighting}{beside}>"


def span_of(mask: ArrayLike) -> slice:
    """From the first true entry to the last."""
    found = np.flatnonzero(mask)
    return slice(int(found[0]), int(found[-1]) + 1) if len(found) else slice(0, 0)


def spanned(mask: Array) -> Array:
    """Along the last axis, every entry from the first true one to the last."""
    return (mask.cumsum(axis=-1) > 0) & (mask[..., ::-1].cumsum(axis=-1)[..., ::-1] > 0)


def long_frame(series: Sequence[Series], ages: Array, years: Array, **columns: Array) -> "pd.DataFrame":
    """Arrays shaped (series, age, year) as a table with the columns population, sex, year and age first."""
    import pandas as pd

    per_series = len(ages) * len(years)
    keys = {
        "population": np.repeat(np.array([s.population for s in series], dtype=object), per_series),
        "sex": np.repeat(np.array([s.sex for s in series], dtype=object), per_series),
        "year": np.tile(np.repeat(years, len(ages)), len(series)),
        "age": np.tile(ages, len(series) * len(years)),
    }
    return pd.DataFrame(keys | {name: values.transpose(0, 2, 1).ravel() for name, values in columns.items()})
