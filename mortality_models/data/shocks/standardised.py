"""One level of mortality for each year, free of the population's ageing."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.exposure import exposure_of
from mortality_models.data.mortality_data import Array, MortalityData


class Standardised(NamedTuple):
    """By year along the last axis, with NaN where nobody died."""

    # The log of actual over expected deaths at the mean rates of all years, and its sampling error.
    levels: Array
    sampling: Array
    deaths: Array


def standardised(data: MortalityData) -> Standardised:
    rates, people = np.nan_to_num(data.rates), _people(data)
    usual = (rates * people).sum(axis=-1, keepdims=True) / people.sum(axis=-1, keepdims=True).clip(min=1e-30)
    actual, expected = (rates * people).sum(axis=(0, 1)), (usual * people).sum(axis=(0, 1))
    actual = np.where(actual > 0, actual, np.nan)
    variance = (rates * people**2 / exposure_of(data).clip(min=1e-30)).sum(axis=(0, 1))
    return Standardised(np.log(actual / expected), np.sqrt(variance) / actual, actual)


def deaths_by_age(data: MortalityData) -> Array:
    """What each cell counts for in a year's mortality. With rates alone, these are a life table's deaths."""
    return np.asarray(np.nan_to_num(data.rates) * _people(data))


def _people(data: MortalityData) -> Array:
    if data.has_counts:
        return np.where(data.usable, data.exposure, 0)
    # The survivors of a life table at the mean rates.
    widths = np.nan_to_num(data.age_widths, posinf=1)[:, None]
    mean = np.nansum(data.rates, axis=-1, keepdims=True) / data.usable.sum(axis=-1, keepdims=True).clip(min=1)
    return np.asarray(data.usable * widths * np.exp(-np.cumsum(mean * widths, axis=1)))
