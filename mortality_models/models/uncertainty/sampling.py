"""Sampling noise: a rate is observed as a count of deaths among a finite number of people."""

import numpy as np

from mortality_models.data.log_rates import fill
from mortality_models.data.mortality_data import Array, MortalityData

_RECENT_YEARS = 20
_AGE_BANDWIDTH = 3.0
# Rates that were smoothed show no noise. They count as if so many had died.
_MOST_DEATHS = 1e8


def age_kernel(data: MortalityData, bandwidth: float) -> Array:
    """Weights between ages, with 1 on the diagonal."""
    return np.asarray(np.exp(-0.5 * ((data.mid_ages[:, None] - data.mid_ages) / bandwidth) ** 2))


def finite_widths(data: MortalityData) -> Array:
    return np.where(np.isfinite(data.age_widths), data.age_widths, 1)


def periods_to_end(data: MortalityData) -> Array:
    """Shaped (series, 1, year): 1 in each series' last year with data, 2 in the one before, and so on."""
    return np.cumsum(data.usable_years[:, ::-1], axis=1)[:, None, ::-1]


def exposure_of(data: MortalityData) -> Array:
    """The exposure of each usable cell, else 0. Where it is unknown, the one that would make the rates as noisy."""
    exposure = data.exposure
    if not data.has_counts:
        exposure = np.where(np.isfinite(exposure), exposure, _implied_exposure(data)[..., None])
    return np.where(data.usable, exposure, 0.0)


def future_exposure(data: MortalityData, exposure: Array, rates: Array) -> Array:
    """The latest exposure, aged by the forecast `rates` where cohorts can be followed. Nobody migrates."""
    last = exposure.shape[-1] - 1 - (exposure[..., ::-1] > 0).argmax(axis=-1, keepdims=True)
    latest = np.take_along_axis(exposure, last, axis=-1)
    current = np.nan_to_num(fill(np.where(latest > 0, latest, np.nan)), nan=1.0)[..., 0]
    # The first age keeps its size, as do an open age and any group that is not one period wide.
    whole = data.age_widths == data.year_step
    follows = whole[1:] & whole[:-1] & (np.diff(data.ages) == data.year_step) & data.has_counts
    survival = np.exp(-data.year_step * (rates[:, 1:] + rates[:, :-1]) / 2)
    future = np.empty(rates.shape)
    for step in range(rates.shape[-1]):
        current[:, 1:] = np.where(follows, current[:, :-1] * survival[..., step], current[:, 1:])
        future[..., step] = current
    return future.clip(min=0.5)


def poisson_bounds(deaths: Array, z: float) -> tuple[Array, Array]:
    """The quantiles of a Poisson count at -z and z, as multiples of its mean (Cornish-Fisher)."""
    reach, skew = z / np.sqrt(deaths), max(z**2 - 1, 0) / (6 * deaths)
    return np.where(reach < 2, 1 - reach + skew, 0).clip(0, 1), 1 + reach + skew


def _implied_exposure(data: MortalityData) -> Array:
    """The root of a Poisson rate has variance 1 / (4 exposure), which its second differences over years reveal."""
    recent = data.usable & (periods_to_end(data) <= max(data.steps_in(_RECENT_YEARS), 4))
    roots = np.sqrt(np.where(recent, data.rates, np.nan))
    bends = np.diff(roots, n=2)
    # A hard winter moves all ages at once, and is no sampling noise.
    levels = np.where(np.isfinite(bends), roots[..., 1:-1], 0)
    if len(data.ages) > 2:
        shared = np.nansum(bends * levels, axis=1, keepdims=True) / (levels**2).sum(axis=1, keepdims=True).clip(1e-30)
        bends = bends - shared * levels
    kernel = age_kernel(data, _AGE_BANDWIDTH)
    variance = np.nansum(bends**2, axis=-1) @ kernel / (6 * np.isfinite(bends).sum(axis=-1) @ kernel).clip(1e-30)
    mean_rate = np.nansum(roots**2, axis=-1) / recent.sum(axis=-1).clip(1)
    return np.asarray(1 / np.maximum(4 * variance, mean_rate.clip(1e-6) / _MOST_DEATHS))
