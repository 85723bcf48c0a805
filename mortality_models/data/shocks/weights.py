"""Each year's excess and its weight, which is the share of that excess that counts as real."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import covered_years
from mortality_models.data.shocks.excess import Baseline
from mortality_models.data.shocks.passing import BANDS, Passing, passing_excess
from mortality_models.data.shocks.standardised import Standardised, deaths_by_age, standardised

# The deaths that weigh as much as a belief in no excess, and as one in the reference's.
_PRIOR_DEATHS, _PRIOR_DEATHS_OF_A_REFERENCE = 50, 400
# A reference shows the shared shocks, and among a hundred small areas the usual chance would find some by luck.
_ONSET_BESIDE_A_REFERENCE = 0.01
# The filter sees a trace of a shock in every year. A passing excess shrinks to nothing between these shares of a calm
# year's scatter, so that calm years stay exactly as they were observed and no year jumps in or out.
_TRACE = (0.25, 0.75)


class Weighed(NamedTuple):
    # Shaped (series, year).
    weights: Array
    # Of log rates, shaped (series, age, year). Zero where there was no reason to measure it.
    excess: Array
    # The standard error of each series' last passing excess.
    error: Array


def weighed(data: MortalityData, given: Array, prior: Array, *, estimate: bool = False) -> Weighed:
    """With the `given` weights, which are NaN for other years, or lower ones if they are to be estimated.

    `prior` is the excess of the reference.
    """
    is_given, excess, error = np.isfinite(given) & data.usable_years, np.zeros(data.shape), np.zeros(len(data.series))
    weights = np.where(is_given, given, 1.0)
    names, is_covered = np.array([series.population for series in data.series]), covered_years(data)
    # Periods of several years average a shock away, and are too few to tell what is usual.
    found = _passing(data, is_covered) if estimate and data.year_step == 1 else None
    bands = np.array([(data.ages >= low) & (data.ages < high) for low, high in BANDS])
    for number, name in enumerate(data.populations):
        own = np.flatnonzero(names == name)
        is_suspect = is_given[own].any(axis=0) | (found is not None and found.excess[number].any(axis=0))
        baseline, deaths = Baseline(part := data.take(own)), deaths_by_age(part)
        for period in np.flatnonzero(is_suspect & data.usable_years[own].any(axis=0)).tolist():
            prior_deaths = _PRIOR_DEATHS_OF_A_REFERENCE if is_covered[period] else _PRIOR_DEATHS
            above = baseline.excess(period, prior[own, :, period], prior_deaths)
            if found:
                seen = overall(deaths[..., period] * bands[:, None], above)
                estimated = _weight(found.excess[number, :, period], seen, found.scatter[number, :, period])
                weights[own, period] = np.minimum(weights[own, period], estimated)
            weights[own, period] = np.where(data.usable_years[own, period], weights[own, period], 1)
            excess[own, :, period] = above * (is_given[own, period] | (weights[own, period] < 1))[:, None]
            baseline.take_out(period, weights[own, period], above)
        if found:
            error[own] = found.error[number, 0, -1] * (1 - weights[own, -1])
    return Weighed(weights, excess, error)


def overall(deaths: Array, excess: Array) -> Array:
    """The log excess of all the deaths along the last two axes, which are series and age."""
    observed, expected = (cells.sum(axis=(-2, -1)) + 1e-30 for cells in (deaths, deaths * np.exp(-excess)))
    return np.asarray(np.log(observed / expected))


def _passing(data: MortalityData, is_covered: Array) -> Passing:
    seen = np.full((len(Standardised._fields), len(data.populations), len(BANDS), len(data.years)), np.nan)
    names = np.array([series.population for series in data.series])
    for number, name in enumerate(data.populations):
        for band, (low, high) in enumerate(BANDS):
            if (ages := (data.ages >= low) & (data.ages < high)).any():
                seen[:, number, band] = standardised(data.take(names == name, ages))
    found = passing_excess(Standardised(*seen), np.where(is_covered, _ONSET_BESIDE_A_REFERENCE, 1))
    excess = np.where(np.isfinite(seen[0]), found.excess, 0)
    largest = (excess / found.scatter).max(axis=1, keepdims=True)
    return found._replace(excess=excess * np.interp(largest, _TRACE, (0, 1)))


def _weight(passing: Array, excess: Array, scatter: Array) -> float:
    """One less the share of the bands' excess that passes. An excess no larger than the scatter is half noise."""
    passing, excess = np.minimum(passing, excess).clip(min=0) / scatter, excess / scatter
    return float(1 - passing @ excess / (excess @ excess + 1))
