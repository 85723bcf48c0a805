"""The spread of a forecast, and the bounds that follow from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mortality_models.data.exposure import exposure_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Noise
from mortality_models.models.uncertainty.calibration import Calibration
from mortality_models.models.uncertainty.history import history_of
from mortality_models.models.uncertainty.sampling import future_exposure, poisson_bounds
from mortality_models.models.uncertainty.usual import drawn_in, level_error, still_own, usual_spread

_PATHS = 100
# Paths are drawn in batches of about so many rates a year, which bounds the memory that they take.
_RATES_AT_ONCE = 250_000
# An interval this wide already says that nothing is known.
WIDEST = 3.0


class Spread(NamedTuple):
    """Standard deviations of log rates, shaped (series, age, step)."""

    # Of the underlying rate, from all causes.
    trend: Array
    # Of the observed rate around it: one over the root of the expected deaths.
    noise: Array
    # Of the model's own paths alone. Zero if it has no randomness.
    model: Array


@dataclass(frozen=True, eq=False)
class PointForecast:
    """A forecast, with all that its uncertainty is worked out from."""

    # The data that was fitted, without its passing excess.
    past: MortalityData
    # Shaped (series, age, step), without the excess of a fading shock.
    log_rates: Array
    # The model's own paths less its own point forecast, and their variance.
    deviations: Callable[[Noise, Cells], Array]
    variances: Array
    calibration: Calibration | None = None
    # Whether `deviations` hold all of the trend's uncertainty.
    is_complete: bool = False
    # Whether the forecast leaves the model after its first years.
    has_long_run: bool = False

    @cached_property
    def uncalibrated(self) -> Spread:
        model = np.sqrt(self.variances)
        spread = spread_around(self.past, self.log_rates, model)
        return spread._replace(trend=_sane(model)) if self.is_complete else spread

    @cached_property
    def spread(self) -> Spread:
        own = self.uncalibrated
        if self.is_complete:
            return own
        steps, trend = own.trend.shape[-1], own.trend
        usual, kept = usual_spread(self.past, steps), self.still_own
        if self.calibration:
            ceiling = np.maximum(trend, np.hypot(usual, level_error(self.past, own.noise)))
            trend = drawn_in(trend * self.calibration.factors(steps), ceiling, kept)
        if self.has_long_run:
            # Far ahead the forecast is no longer the model's, and no surer than any other. That soon tells.
            trend = trend * (usual / trend).clip(min=1) ** (1 - kept**2)
        return own._replace(trend=_sane(np.hypot(trend, self.inherited)))

    @property
    def still_own(self) -> Array:
        validated = self.calibration.steps * self.past.year_step if self.calibration else 0
        return still_own(self.past, self.log_rates.shape[-1], validated)

    @property
    def inherited(self) -> Array | float:
        """The sampling noise that the forecast took over from the rates that it starts from."""
        return self.calibration.inherited(self.uncalibrated.noise) if self.calibration and not self.is_complete else 0.0


def noise_batches(rates_a_year: int, paths: int, seed: int, *, shared_draws: bool = False) -> Iterator[Noise]:
    # The size of a batch does not depend on the horizon, so a longer one leaves the earlier years as they were.
    size = max(_RATES_AT_ONCE // rates_a_year, 10)
    if shared_draws:
        # These are mostly wanted at few cells, where the time goes to setting each batch up.
        size = max(min(4 * _RATES_AT_ONCE // rates_a_year, _PATHS), 10)
    starts = range(0, paths, size)
    for start, own in zip(starts, np.random.SeedSequence(seed).generate_state(len(starts)).tolist(), strict=True):
        yield Noise(min(size, paths - start), own)


def bounded(deviations: Array) -> Array:
    """In place: any path that explodes is held at a great distance."""
    deviations[np.isnan(deviations)] = 0
    return np.asarray(deviations.clip(-4 * WIDEST, 4 * WIDEST, out=deviations))


def drawn_variances(deviations: Callable[[Noise], Array], shape: tuple[int, ...], seed: int) -> Array:
    total = np.zeros(shape)
    for noise in noise_batches(total[..., 0].size, _PATHS, seed):
        if not (drawn := bounded(deviations(noise))).any():
            break
        total += np.einsum("p...,p...->...", drawn, drawn) * noise.paths / len(drawn)
    return total / _PATHS


def spread_around(past: MortalityData, point: Array, model: Array) -> Spread:
    """The uncalibrated spread: that of the model's paths, or what the past suggests if that is more."""
    rates, steps, history = np.exp(point), point.shape[-1], history_of(past)
    noise = 1 / np.sqrt(rates * future_exposure(past, exposure_of(past), rates))
    ceiling = np.hypot(usual_spread(past, steps), level_error(past, noise))
    # Where deaths are few, a model takes their noise for movements of the trend.
    believed = drawn_in(model, ceiling, history.credibility)
    trend = np.maximum(believed, np.sqrt(history.straying(steps) + history.departure(point)))
    return Spread(_sane(drawn_in(trend, ceiling, still_own(past, steps))), noise, model)


def bounds(point: Array, spread: Spread, level: float, *, observed: bool = True) -> tuple[Array, Array]:
    """Bounds for the rates that will be observed, or else for the underlying ones."""
    z = NormalDist().inv_cdf(0.5 + level / 2)
    low, high = np.exp(-z * spread.trend), np.exp(z * spread.trend)
    if observed:
        # On the scale of roots, the noise of a count does not depend on its mean, so there the two causes add up.
        fewest, most = np.sqrt(poisson_bounds(spread.noise.clip(min=1e-9) ** -2, z))
        low = (1 - np.hypot(1 - np.sqrt(low), 1 - fewest)).clip(min=0) ** 2
        high = (1 + np.hypot(np.sqrt(high) - 1, most - 1)) ** 2
    rates = np.exp(point)
    return rates * low, rates * high


def _sane(trend: Array) -> Array:
    """A later year is never known better than an earlier one."""
    return np.maximum.accumulate(trend.clip(max=WIDEST), axis=-1)
