"""How far a forecast may be off: the trend's uncertainty, and the noise of an observed rate around the trend."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mortality_models.data.log_rates import filled_log_rates
from mortality_models.data.mortality_data import Array
from mortality_models.models.estimate import Noise

if TYPE_CHECKING:
    from mortality_models.models.fit import Fit

_PATHS = 100


class Spread(NamedTuple):
    """Standard deviations of log rates, shaped (series, age, step)."""

    trend: Array
    noise: Array


@dataclass(frozen=True)
class Calibration:
    """Arrays learnt from validation errors that correct a model's own spread."""

    arrays: dict[str, Array]


def trend_paths(fit: "Fit", steps: int, noise: Noise) -> Array:
    """Simulated log rates. A model with no randomness of its own is given a random walk in the level of its rates."""
    paths = fit.log_paths(steps, noise)
    if len(paths) == noise.paths:
        return paths
    volatility = np.diff(filled_log_rates(fit.training).mean(axis=1)).std(axis=1)
    return paths + volatility[:, None, None] * noise.normal(len(volatility), 1, steps=steps).cumsum(axis=-1)


def spread(fit: "Fit", point: Array) -> Spread:
    trend = trend_paths(fit, point.shape[-1], Noise(_PATHS, fit.seed)).std(axis=0)
    noise = np.diff(filled_log_rates(fit.training)[..., -20:]).std(axis=2, keepdims=True) / np.sqrt(2)
    return Spread(trend, np.broadcast_to(noise, point.shape))


def bounds(point: Array, spread: Spread, level: float) -> tuple[Array, Array]:
    half_width = NormalDist().inv_cdf(0.5 + level / 2) * np.hypot(*spread).clip(max=10)
    return np.exp(point - half_width), np.exp(point + half_width)
