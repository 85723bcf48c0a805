"""Data by amounts: the pensions or sums assured that ceased, over those that were exposed.

An amount that ceased is as noisy as amount / s deaths, where s is the dispersion. Models get both columns divided by s,
as equivalent deaths and exposure, and so need to know nothing of amounts.
"""

from dataclasses import replace
from typing import get_args

import numpy as np

from mortality_models.data.amounts.dispersion import dispersion
from mortality_models.data.given_counts import GivenCounts, Weighting
from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import InputError


def weightings_of(data: MortalityData) -> list[Weighting]:
    """Those that the data holds, lives first."""
    given = data.given_counts
    return [
        one
        for one in get_args(Weighting)
        if one == data.weighting or (given and np.isfinite(np.add(*given.by(one))).any())
    ]


def taken_for_amounts(data: MortalityData) -> MortalityData:
    """For data whose deaths and exposure are still in the source's currency."""
    lives = np.full(data.shape, np.nan)
    has_amounts = np.isfinite(data.deaths + data.exposure).any()
    given = GivenCounts(lives, lives, data.deaths, data.exposure) if has_amounts else None
    return replace(data, weighting="amounts", given_counts=given)


def as_given(data: MortalityData, weighting: Weighting) -> MortalityData:
    """One of its weightings, with deaths and exposure as the source gave them."""
    if not data.given_counts or weighting == data.weighting == "lives":
        return data
    deaths, exposure = data.given_counts.by(weighting)
    if weighting == data.weighting:
        return replace(data, deaths=deaths, exposure=exposure)
    rates = deaths / np.where(exposure > 0, exposure, np.nan)
    return replace(data, rates=rates, deaths=deaths, exposure=exposure, weighting=weighting, probabilities=None)


def with_weighting(data: MortalityData, weighting: Weighting) -> MortalityData:
    """For data that has been read."""
    if weighting not in weightings_of(data):
        raise InputError(
            f"The weighting is {weighting}, but this data was read by {data.weighting} and holds no {weighting}. "
            "Give the weighting to read_data, or leave it out."
        )
    return data if weighting == data.weighting else for_models(as_given(data, weighting))


def for_models(data: MortalityData) -> MortalityData:
    """With equivalent deaths and exposure if it is by amounts. They depend on which ages and years it has."""
    if data.weighting == "lives" or not data.given_counts:
        return data
    given, sizes = data.given_counts, dispersion(data)
    return replace(data, deaths=given.deaths_amount / sizes, exposure=given.exposure_amount / sizes)
