"""Everything in the report that runs the champion."""

from contextlib import suppress
from dataclasses import dataclass

from mortality_models.errors import FitError, InputError
from mortality_models.evaluation.metrics import INTERVAL_LEVEL
from mortality_models.life_tables.key_figures import PATHS
from mortality_models.models.fit import Fit
from mortality_models.models.forecast import Forecast
from mortality_models.report.figures.life_figures import Valuation

HORIZON = 50
# For a forecast that diverges before then.
_SHORTER_HORIZONS = (20, 10)
# Paths are the dearest part of the report. The series times ages up to which they are simulated:
# while a sweep waits and for the command.
_MOST_WHEN_QUICK, _MOST = 750, 3000


@dataclass(frozen=True)
class Projection:
    forecast: Forecast
    valuation: Valuation | None
    # Why there is no valuation.
    refusal: str = ""


def project(fit: Fit, *, quick: bool) -> Projection:
    """`quick` leaves out the one slow part: the intervals of life expectancy and annuities for many series."""
    forecast = _longest_forecast(fit)
    paths = PATHS if can_simulate(fit, quick=quick) else 0
    try:
        return Projection(forecast, Valuation.of(fit, HORIZON, paths))
    except InputError as refusal:
        return Projection(forecast, None, str(refusal))
    except FitError:
        return Projection(forecast, None, "The forecast diverges within a lifetime, so nothing is valued.")


def can_simulate(fit: Fit, *, quick: bool) -> bool:
    return fit.data.rates[..., 0].size <= (_MOST_WHEN_QUICK if quick else _MOST)


def _longest_forecast(fit: Fit) -> Forecast:
    for horizon in (HORIZON, *_SHORTER_HORIZONS[:-1]):
        with suppress(FitError):
            return fit.forecast_at_data_ages(horizon, INTERVAL_LEVEL)
    return fit.forecast_at_data_ages(_SHORTER_HORIZONS[-1], INTERVAL_LEVEL)
