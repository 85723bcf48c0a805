"""The uncertainty of a model's parameters, from refitting it to resampled deaths."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import FitError, InputError
from mortality_models.models.uncertainty.sampling import exposure_of

if TYPE_CHECKING:
    from mortality_models.models.fit import Fit


def check_refits(count: int) -> None:
    if count < 0 or count == 1:
        raise InputError(f"The bootstrap is {count}. Give a number of refits, 2 or more, such as 50; or 0 for none.")


def refits(fit: "Fit", count: int) -> list["Fit"]:
    """Each has its own training seed too, so a network's luck in training counts."""
    check_refits(count)
    seeds = np.random.SeedSequence(fit.seed).generate_state(count).tolist()
    return [fit.model.fit(_resampled(fit.data, seed), seed=seed) for seed in seeds]


def parameter_shifts(fits: list["Fit"], steps: int) -> Array:
    """How far each refit's log forecast lies from their mean, shaped (refit, series, age, step)."""
    try:
        forecasts = np.stack([fit.log_forecast(steps) for fit in fits])
    except FitError as error:
        raise FitError(f"The model is unstable when refitted to resampled deaths. {error}") from None
    return np.asarray((forecasts - forecasts.mean(axis=0)) * np.sqrt(len(fits) / (len(fits) - 1)))


def _resampled(data: MortalityData, seed: int) -> MortalityData:
    exposure = exposure_of(data)
    deaths = np.random.default_rng(seed).poisson(np.nan_to_num(data.rates) * exposure)
    rates = np.divide(deaths, exposure, out=data.rates.copy(), where=exposure > 0)
    return replace(data, rates=rates, deaths=np.where(np.isfinite(data.deaths) & data.usable, deaths, data.deaths))
