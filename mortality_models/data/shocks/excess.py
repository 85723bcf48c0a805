"""How far a year's rates lie above those that the years before it led to expect."""

import numpy as np

from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData

_LEVEL_YEARS, _PACE_YEARS = 3, 15
_AGE_BANDWIDTH = 7.0
# Added to the observed and the expected deaths, so that an age with few is given little pace.
_PADDING = 50


class Baseline:
    """Follows the series of one population through the years. Each year counts as far as its weight says."""

    def __init__(self, data: MortalityData) -> None:
        self._deaths, self._exposure = counts_of(data)
        self._weights, self._steps_in = data.usable_years.astype(float), data.steps_in
        self._near = np.exp(-0.5 * ((data.mid_ages[:, None] - data.mid_ages) / _AGE_BANDWIDTH) ** 2)

    def excess(self, period: int, prior: Array, prior_deaths: float) -> Array:
        """Of log rates, shaped (series, age): smooth over ages, and shrunk to `prior` where deaths are few."""
        return np.stack([self._excess(number, period, own, prior_deaths) for number, own in enumerate(prior)])

    def take_out(self, period: int, weights: Array, excess: Array) -> None:
        self._weights[:, period] *= weights
        self._deaths[..., period] *= np.exp(-(1 - weights[:, None]) * excess)

    def _excess(self, series: int, period: int, prior: Array, prior_deaths: float) -> Array:
        deaths, exposure = self._deaths[series, :, : period + 1], self._exposure[series, :, : period + 1]
        recent, longer = (self._latest(series, period, years) for years in (_LEVEL_YEARS, _PACE_YEARS))
        if not recent.any():
            return prior
        usual = deaths[:, :-1] @ recent / (exposure[:, :-1] @ recent).clip(min=1e-9)
        near, periods = self._near * (usual > 0), np.append(np.flatnonzero(longer), period)
        observed, expected = near @ deaths[:, periods], near @ (usual[:, None] * exposure[:, periods])
        against_usual = np.log((observed + _PADDING) / (expected + _PADDING))[:, :-1]
        trust = np.sqrt(longer[periods[:-1]])
        pace = np.polyfit(periods[:-1], against_usual.T, 1, w=trust)[0] if longer.sum() > 2 else 0.0
        believed = expected[:, -1] * np.exp(pace * (period - np.average(np.arange(period), weights=recent)) + prior)
        return np.asarray(prior + np.log((observed[:, -1] + prior_deaths) / (believed + prior_deaths)))

    def _latest(self, series: int, period: int, years: int) -> Array:
        """The weights of the periods before one, as far back as they add up to so many years."""
        weights = self._weights[series, :period]
        later = np.cumsum(weights[::-1])[::-1] - weights
        return np.asarray(np.clip(self._steps_in(years) - later, 0, weights))
