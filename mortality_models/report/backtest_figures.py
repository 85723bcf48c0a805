"""The figures that each winner gets: its forecast against what was observed, and its residuals."""

import io

import numpy as np
from matplotlib.figure import Figure

from mortality_models.data.mortality_data import MortalityData
from mortality_models.evaluation.scores import FoldForecast

_SERIES_SHOWN, _AGES_SHOWN, _PAST_YEARS = 4, 6, 30


def winner_figures(name: str, data: MortalityData, forecast: FoldForecast) -> dict[str, bytes]:
    figures = {"forecast": forecast_against_observed, "residuals": residual_heatmap}
    return {f"figures/{file}.png": png(draw(name, data, forecast)) for file, draw in figures.items()}


def forecast_against_observed(name: str, data: MortalityData, forecast: FoldForecast) -> Figure:
    fold = forecast.fold
    years = slice(max(fold.start - data.steps_in(_PAST_YEARS), 0), fold.start + fold.steps)
    observed = data.take(series=fold.series(data), years=years)
    figure, panels = _panels(observed, f"{name}: forecast from {fold.origin(data)} (lines) and observed (dots)")
    ages = np.unique(np.linspace(0, len(data.ages) - 1, _AGES_SHOWN).round().astype(int))[::-1]
    for number, panel in enumerate(panels):
        for colour, age in enumerate(ages):
            rates = observed.rates[number, age]
            panel.plot(observed.years, np.where(rates > 0, rates, np.nan), ".", color=f"C{colour}", markersize=4)
            line = np.exp(forecast.log_rates[number, age])
            panel.plot(observed.years[-fold.steps :], line, color=f"C{colour}", label=f"age {data.ages[age]}")
        panel.axvline(fold.origin(data) + 0.5, color="0.6", linewidth=0.8)
        panel.set_yscale("log")
        panel.minorticks_off()
    panels[0].set_ylabel("death rate")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="center right", frameon=False)
    return figure


def residual_heatmap(name: str, data: MortalityData, forecast: FoldForecast) -> Figure:
    future = forecast.fold.future(data)
    residuals = np.log(np.where(future.rates > 0, future.rates, np.nan)) - forecast.log_rates
    limit = max(float(np.nanpercentile(np.abs(residuals), 98)), 0.01)
    figure, panels = _panels(future, f"{name}: log of observed over forecast")
    year_edges = np.append(future.years, future.last_year + 1) - 0.5
    age_edges = np.append(future.ages, 2 * future.mid_ages[-1] - future.ages[-1] + 1)
    for number, panel in enumerate(panels):
        mesh = panel.pcolormesh(year_edges, age_edges, residuals[number], cmap="RdBu_r", vmin=-limit, vmax=limit)
        panel.set_facecolor("0.8")
    panels[0].set_ylabel("age")
    figure.colorbar(mesh, cax=figure.add_axes((0.88, 0.1, 0.02, 0.72)))
    return figure


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


def _panels(data: MortalityData, title: str) -> tuple[Figure, list]:
    shown = data.series[:_SERIES_SHOWN]
    figure = Figure(figsize=(3.6 * len(shown) + 2.4, 4.6))
    panels = list(figure.subplots(1, len(shown), sharey=True, squeeze=False)[0])
    figure.subplots_adjust(left=0.1, right=0.86, top=0.82, bottom=0.1, wspace=0.08)
    figure.suptitle(title, parse_math=False)
    for panel, series in zip(panels, shown, strict=True):
        panel.set_title(str(series), parse_math=False)
        panel.locator_params(axis="x", integer=True, nbins=5)
    return figure, panels
