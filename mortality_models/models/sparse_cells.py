"""What to forecast where so few die that a year often passes with no death."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field
from scipy.special import gammaln

from mortality_models.data.log_rates import fill
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.base import Model
from mortality_models.models.estimate import Estimate, Noise
from mortality_models.models.members import Member

if TYPE_CHECKING:
    from mortality_models.models.fit import Fit

_RECENT_YEARS = 3
# Among the handful who reach the oldest ages, one death is a rate far beyond any real one.
_LEAST_EXPOSURE = 100
_ONE_DEATH = 0.9


class SparseCellModel(Model):
    """Errors of log rates leave out cells with no deaths, so they favour forecasts above a small underlying rate."""

    sparse_cells: Literal["underlying", "nonzero"] = Field(
        "underlying",
        description="Where under two deaths are expected: the underlying rate, or that of a year in which someone dies",
    )

    def log_paths(self, estimate: Estimate, training: MortalityData, steps: int, noise: Noise) -> Array:
        paths = super().log_paths(estimate, training, steps, noise)
        if self.sparse_cells == "underlying" or not training.has_counts:
            return paths
        point = super().log_paths(estimate, training, steps, Noise()) if noise.active else paths
        return paths + _rise(point, training)


def raised_populations(fit: "Fit", years: int = 10) -> list[str]:
    """Those in which `nonzero`, in the model or in one of its members, raises a rate within so many years."""
    if not _forecasts_nonzero(fit.model) or not fit.data.has_counts:
        return []
    raised = _rise(fit.log_forecast(fit.data.steps_in(years)), fit.training).any(axis=(1, 2))
    return list(fit.data.take(series=raised).populations)


def _forecasts_nonzero(model: Model) -> bool:
    if isinstance(model, SparseCellModel):
        return model.sparse_cells == "nonzero"
    members = (member for member in getattr(model, "members", ()) if isinstance(member, Member))
    return any(_forecasts_nonzero(member.create()) for member in members)


def _rise(log_rates: Array, data: MortalityData) -> Array:
    periods = data.steps_in(_RECENT_YEARS)
    exposure = fill(np.log(np.where(data.usable & (data.exposure > 0), data.exposure, np.nan)))
    rise = given_a_death(log_rates, exposure[..., -periods:].mean(axis=-1, keepdims=True)) - log_rates
    # Deaths that were spread over an age group come in fractions, and leave no cell empty by chance.
    recent = (np.cumsum(data.usable_years[:, ::-1], axis=1)[:, ::-1] <= periods)[:, None]
    fractions = recent & (data.deaths > 0) & (data.deaths < _ONE_DEATH) & (data.exposure >= _LEAST_EXPOSURE)
    return rise * ~fractions.any(axis=(1, 2), keepdims=True)


def given_a_death(log_rates: Array, log_exposure: Array) -> Array:
    """The mean observed log rate in years with a death, under Poisson counts, wherever it is above the underlying."""
    grid, deaths = np.linspace(-8, 2, 101), np.arange(1, 40)
    chances = np.exp(grid[:, None] * deaths - gammaln(deaths + 1))
    mean_log_deaths = chances @ np.log(deaths) / chances.sum(axis=1)
    observed = np.interp(log_rates + log_exposure, grid, mean_log_deaths) - log_exposure
    return np.where(log_exposure >= np.log(_LEAST_EXPOSURE), np.maximum(log_rates, observed), log_rates)
