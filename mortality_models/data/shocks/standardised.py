"""One level of mortality for each year, free of the population's ageing."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData


class Standardised(NamedTuple):
    """By year along the last axis, with NaN where nobody died."""

    # The log of actual over expected deaths at the mean rates of all years, and its sampling error.
    levels: Array
    sampling: Array
    deaths: Array


def standardised(data: MortalityData) -> Standardised:
    rates = np.nan_to_num(data.rates)
    if data.has_counts:
        people = np.where(data.usable, data.exposure, 0)
    else:
        # The survivors of a life table at the mean rates.
        widths = np.nan_to_num(data.age_widths, posinf=1)[:, None]
        mean = rates.sum(axis=-1, keepdims=True) / data.usable.sum(axis=-1, keepdims=True).clip(min=1)
        people = data.usable * widths * np.exp(-np.cumsum(mean * widths, axis=1))
    usual = (rates * people).sum(axis=-1, keepdims=True) / people.sum(axis=-1, keepdims=True).clip(min=1e-30)
    actual, expected = (rates * people).sum(axis=(0, 1)), (usual * people).sum(axis=(0, 1))
    actual = np.where(actual > 0, actual, np.nan)
    return Standardised(np.log(actual / expected), data.has_counts / np.sqrt(actual), actual)
