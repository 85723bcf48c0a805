"""Simulated futures with the spread of the intervals: the model's own paths, and the wandering that they leave out."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import InputError
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Noise
from mortality_models.models.uncertainty import constants
from mortality_models.models.uncertainty.history import growth, history_of, years_ahead
from mortality_models.models.uncertainty.spreads import PointForecast, bounded, noise_batches

# The second is 2 GB.
MOST_PATHS, MOST_RATES = 1_000_000, 250_000_000


def check_paths(paths: int, rates_in_each: int = 1) -> None:
    if not 1 <= paths <= MOST_PATHS:
        raise InputError(f"The number of paths is {paths}. Give from 1 to {MOST_PATHS:,}.")
    if paths * rates_in_each > MOST_RATES:
        raise InputError(
            f"{paths:,} paths hold {paths * rates_in_each:,} rates, and the limit is {MOST_RATES:,}. "
            f"Give {MOST_RATES // rates_in_each:,} paths or fewer, and another seed for each further batch."
        )


def deviation_batches(forecast: PointForecast, paths: int, seed: int, cells: Cells) -> Iterator[Array]:
    """How far log rates lie from the point forecast, shaped (path, series, *cells), a few paths at a time."""
    data, steps = forecast.past, forecast.log_rates.shape[-1]
    own, history = forecast.uncalibrated, history_of(data)
    variance = (forecast.spread.trend**2 - forecast.inherited**2).clip(min=0)
    of_model = _share_of_model(forecast)
    by_age = np.linalg.cholesky(age_correlations(data, long_run=forecast.has_long_run))
    shocks = partial(_shocks, data, by_age.astype(np.float32), cells.shared_draws)
    straying, departure = history.straying(steps), history.departure(forecast.log_rates)
    model_size = cells.of(np.sqrt(variance * of_model) / own.model.clip(min=1e-12))
    straying_size, departure_size = (
        cells.of(np.sqrt(variance * (1 - of_model) * part / (straying + departure))).astype(np.float32)
        for part in (straying, departure)
    )
    inherited_size = cells.of(np.broadcast_to(forecast.inherited, (*data.shape[:2], 1)))
    for noise in noise_batches(forecast.log_rates[..., 0].size, paths, seed, shared_draws=cells.shared_draws):
        # In place, and the wandering in single precision, as the time goes to moving memory.
        wandering = straying_size * _wandering(data, partial(shocks, noise), steps, cells)
        wandering += departure_size * cells.of(shocks(noise, 1))
        # Each age was counted apart, so this noise mostly cancels in a life table.
        inherited = inherited_size * cells.of(noise.normal(*data.shape[:2], steps=1))
        deviations = np.add(wandering, inherited, order="C")
        of_its_own = bounded(forecast.deviations(noise, cells))
        of_its_own *= model_size
        deviations += of_its_own
        yield deviations


def age_correlations(data: MortalityData, *, long_run: bool) -> Array:
    """Of the wandering, shaped (age, age)."""
    far = constants.LONG_RUN_FAR_AGES if long_run else constants.FAR_AGES
    return np.asarray(far + (1 - far) * np.exp(-np.abs(data.mid_ages[:, None] - data.mid_ages) / constants.AGE_REACH))


def _share_of_model(forecast: PointForecast) -> Array:
    """Of the variance. It falls with the years, as models tie ages together more closely than their errors are."""
    own = forecast.uncalibrated
    if forecast.is_complete:
        return np.ones(own.trend.shape)
    lasting = 0 if forecast.has_long_run else constants.LASTING_MODEL_SHARE
    at_first = (own.model / own.trend.clip(min=1e-12)).clip(max=1) ** 2
    return np.asarray(at_first * (lasting + (1 - lasting) * forecast.still_own))


def _wandering(data: MortalityData, shocks: Callable[[int], Array], steps: int, cells: Cells) -> Array:
    """Paths that stray as `growth` says, scaled to a variance of 1 in every year."""
    years = years_ahead(data, steps).astype(np.float32)
    # Series that share their draws have one row, unless their data ends in different years.
    years = years[:1] if (years == years[:1]).all() else years
    pace, unseen = map(cells.of, np.split(shocks(2), 2, axis=-1))
    paths = shocks(steps).cumsum(axis=-1)
    paths *= data.year_step**0.5
    paths += constants.PASSING**0.5 * shocks(steps)
    paths = cells.of(paths) + cells.of(np.sqrt(years[..., :1] - data.year_step)) * unseen
    paths += cells.of(years) / constants.PACE_YEARS**0.5 * pace
    paths /= np.sqrt(growth(cells.of(years)))
    return np.asarray(paths)


def _shocks(data: MortalityData, by_age: Array, shared_draws: bool, noise: Noise, steps: int) -> Array:
    """Standard normal shocks shaped (path, series, age, step), alike for near ages and for related series."""
    if shared_draws:
        draws = noise.generator().standard_normal((steps, noise.paths, len(by_age)), "f4")
        return np.ascontiguousarray(np.moveaxis(draws @ by_age.T, 0, -1)[:, None])
    names, population = np.unique([series.population for series in data.series], return_inverse=True)
    # A row for each series, then for each population, then for all.
    draws = noise.generator().standard_normal((steps, noise.paths, len(population) + len(names) + 1, len(by_age)), "f4")
    own, shared, common = np.split(draws, [len(population), -1], axis=2)
    shared = (constants.SEXES - constants.POPULATIONS) ** 0.5 * shared + constants.POPULATIONS**0.5 * common
    mixed = (1 - constants.SEXES) ** 0.5 * own + shared[:, :, population]
    return np.ascontiguousarray(np.moveaxis((mixed.reshape(-1, len(by_age)) @ by_age.T).reshape(own.shape), 0, -1))
