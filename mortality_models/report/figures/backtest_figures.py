"""One blind forecast beside what was then observed. Each winner's run gets these figures, and the report shows them."""

import traceback
from dataclasses import replace

import numpy as np

from mortality_models.data.amounts.wording import rate_unit
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import shocks_of
from mortality_models.evaluation.metrics import INTERVAL_LEVEL
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.uncertainty import bounds
from mortality_models.report.drawing.figure import Figure
from mortality_models.report.drawing.png import png
from mortality_models.report.figures.panels import RATE_BY_YEAR, ages_shown, fans, residual_figure

_SERIES_IN_A_FILE = 4


def winner_figures(name: str, data: MortalityData, forecast: FoldForecast) -> dict[str, bytes]:
    """PNG files by path. A figure that cannot be drawn leaves its error instead, and costs the winner nothing."""
    files, count = {}, len(forecast.log_rates)
    cut = f". The first {_SERIES_IN_A_FILE} of {count} series" if count > _SERIES_IN_A_FILE else ""
    for file, draw in {"forecast": forecast_against_observed, "residuals": residual_heatmaps}.items():
        try:
            figure = draw(name, data, forecast, _SERIES_IN_A_FILE)
            files[f"figures/{file}.png"] = png(replace(figure, measure=figure.measure + cut))
        except Exception:
            files[f"figures/{file}.error.txt"] = traceback.format_exc().encode()
    return files


def forecast_against_observed(
    name: str, data: MortalityData, forecast: FoldForecast, most: int | None = None
) -> Figure:
    fold, columns = forecast.fold, len(ages_shown(data))
    series, years = np.flatnonzero(fold.series(data))[:most], fold.observed(data).years
    interval = bounds(forecast.log_rates, forecast.spread, INTERVAL_LEVEL)
    return Figure(
        f"{name}: forecast from {fold.origin(data)}, and what happened",
        RATE_BY_YEAR.format(unit=rate_unit(data)),
        fans(data.take(series), years, np.exp(forecast.log_rates), interval, shocks_of(data).years[series]),
        "The model saw nothing to the right of the upright line. Dots that start off the forecast show a poor "
        "jump-off, and dots that drift from it a wrong pace. About one in twenty should fall outside the band.",
        columns=columns,
        per_series=columns,
        name="backtest-forecast",
        axis_labels=[("Year", rate_unit(data))],
    )


def residual_heatmaps(name: str, data: MortalityData, forecast: FoldForecast, most: int | None = None) -> Figure:
    fold = forecast.fold
    shocks = shocks_of(data).years[fold.series(data), fold.start : fold.start + fold.steps]
    figure = residual_figure(
        f"{name}: residuals of the forecast from {fold.origin(data)}",
        "Red cells had more deaths than forecast and blue ones fewer; 0.1 is about 10%. Speckle is noise that no "
        "model can forecast. Level bands are ages that the model gets wrong, and rising ones are cohorts.",
        fold.observed(data).take(series=slice(most)),
        forecast.log_rates[:most],
        shocks,
    )
    return replace(figure, name="backtest-residuals")
