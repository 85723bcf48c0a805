"""What differs between two releases of the same data."""

from dataclasses import dataclass

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData, Series
from mortality_models.data.shocks import Shocks, shocks_of


@dataclass(frozen=True)
class Changes:
    # Years after the end of a series that it now has. Periods go by their first year.
    new_years: list[int]
    # Cells in years that a series had before whose rate, deaths or exposure differ, appeared or went.
    revised_cells: int
    new_series: list[Series]
    lost_series: list[Series]
    lost_years: list[int]
    lost_ages: list[int]
    # What differs in the reference, if anything does.
    reference: "Changes | None" = None


def changes(old: MortalityData, new: MortalityData) -> Changes:
    shared = [series for series in old.series if series in new.series]
    years, ages = np.union1d(old.years, new.years), np.intersect1d(old.ages, new.ages)
    before, after = (_aligned(data, shared, ages, years) for data in (old, new))
    had, has = (np.asarray(np.isfinite(cells[0]).any(axis=1)) for cells in (before, after))
    past_the_end = np.cumsum(had[:, ::-1], axis=1)[:, ::-1] == 0
    differs = ~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True).all(axis=0)
    return Changes(
        new_years=years[(has & past_the_end).any(axis=0) | (years > old.years[-1])].tolist(),
        revised_cells=int((differs & (had & has)[:, None, :]).sum()),
        new_series=[series for series in new.series if series not in shared],
        lost_series=[series for series in old.series if series not in shared],
        lost_years=years[(had & ~has).any(axis=0)].tolist(),
        lost_ages=np.setdiff1d(old.ages, new.ages).tolist(),
        reference=_reference_changes(old.reference, new.reference),
    )


def same_cells(old: MortalityData, new: MortalityData) -> bool:
    """Whether they differ at most in the order of the series and in the last digits, their references too."""
    return changes(old, new) == Changes([], 0, [], [], [], []) and old.usable.sum() == new.usable.sum()


def same_shocks(shocks: Shocks, old: MortalityData, new: MortalityData) -> bool:
    """Whether the rule of `new` comes to what was done with `old`, whose shocks are given."""
    found = shocks_of(new)
    if shocks.by_population(old) != found.by_population(new):
        return False
    if old.reference and new.reference and not same_shocks(shocks_of(old.reference), old.reference, new.reference):
        return False
    return shocks.persistence == found.persistence or not (shocks.excess.any() or found.excess.any())


def _reference_changes(old: MortalityData | None, new: MortalityData | None) -> Changes | None:
    if old and new:
        return None if same_cells(old, new) else changes(old, new)
    return (
        Changes([], 0, list(new.series if new else ()), list(old.series if old else ()), [], []) if old or new else None
    )


def _aligned(data: MortalityData, series: list[Series], ages: Array, years: Array) -> Array:
    """Rates, deaths and exposure on a common grid, shaped (quantity, series, age, year)."""
    part = data.take([data.series.index(one) for one in series] or slice(0), np.isin(data.ages, ages))
    cells = np.full((3, len(series), len(ages), len(years)), np.nan)
    cells[..., np.isin(years, data.years)] = part.rates, part.deaths, part.exposure
    return cells
