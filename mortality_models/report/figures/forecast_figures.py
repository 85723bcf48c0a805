"""The champion's forecast: its rates, and the pace of improvement that they imply."""

import numpy as np

from mortality_models.data.amounts.wording import rate_unit
from mortality_models.data.mortality_data import Array
from mortality_models.models.fit import Fit
from mortality_models.models.forecast import Forecast
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Panel, Trace, on_one_scale
from mortality_models.report.figures.panels import RATE_BY_YEAR, ages_shown, fans, observed_logs, series_shown

# The pace is shown for the last and the next so many years, and for as many at the end of the forecast.
_PACE_YEARS = 20
_LEAST_KNOWN = 0.75


def fan_charts(fit: Fit, forecast: Forecast) -> Figure:
    data, columns = fit.data, len(ages_shown(fit.data))
    return Figure(
        f"Death rates to {forecast.years[-1] + data.year_step - 1}",
        RATE_BY_YEAR.format(unit=rate_unit(data)),
        fans(data, forecast.years, forecast.rates, (forecast.lower, forecast.upper), fit.shocks.years),
        "The line should carry on from the dots without a jump, but for a shock that fades. The band is for the rate "
        "that will be observed, so it includes the noise of a single year. It does not allow for a new shock.",
        columns=columns,
        per_series=columns,
        name="forecast-rates",
        axis_labels=[("Year", rate_unit(data))],
    )


def improvement(fit: Fit, forecast: Forecast) -> Figure:
    data, panels = fit.calm, []
    logs, steps = observed_logs(data), max(data.steps_in(_PACE_YEARS), 2)
    ahead = fit.log_trend(len(forecast.years))
    for series in series_shown(data):
        recent = np.flatnonzero(data.usable_years[series])[-steps:]
        past = _yearly_fall(data.years[recent], logs[series][:, recent])
        near = _yearly_fall(forecast.years[:steps], ahead[series, :, :steps])
        far = _yearly_fall(forecast.years[-steps:], ahead[series, :, -steps:])
        traces = [
            Trace("dots", data.mid_ages, past, colours.INK, f"observed, up to {_PACE_YEARS} recent years"),
            Trace("bold", data.mid_ages, near, colours.BLUE, f"forecast, next {_PACE_YEARS} years"),
            Trace("line", data.mid_ages, far, colours.GREEN, f"forecast, from {forecast.years[-steps:][0]}"),
        ]
        panels.append(Panel.of(str(data.series[series]), traces, unit="%", from_zero=True))
    return Figure(
        "The pace of improvement",
        "Yearly fall in the death rate, by age" + ", apart from shocks" * bool(fit.shocks.years.any()),
        on_one_scale(panels),
        "This is the assumption inside the forecast, whatever the model. Where the line leaves the dots, it expects "
        "the future to differ from the recent past. Below zero, mortality rises.",
        per_series=1,
        name="forecast-improvement",
        axis_labels=[("Age", "Yearly fall")],
    )


def _yearly_fall(years: Array, logs: Array) -> Array:
    """In percent, from the least-squares slope of each age's log rates. NaN where many are missing or empty."""
    known = np.isfinite(logs)
    known &= known.mean(axis=1, keepdims=True) >= _LEAST_KNOWN
    with np.errstate(invalid="ignore", divide="ignore"):
        offsets = known * (years - (known * years).sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True))
        return np.asarray(-100 * np.expm1(np.nansum(offsets * logs, axis=1) / (offsets**2).sum(axis=1)))
