"""The report: one HTML page that needs no other file, no script and no network."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mortality_models.credentials import redact
from mortality_models.errors import MortalityError
from mortality_models.report import (
    backtest_figures,
    data_figures,
    error_figures,
    forecast_figures,
    life_figures,
    model_figures,
    search_summary,
    statement,
    wording,
)
from mortality_models.report.drawing import colours, svg
from mortality_models.report.evidence import Evidence
from mortality_models.report.panels import MOST_SERIES


@dataclass(frozen=True)
class Page:
    html: str
    # What had to be left out, and why. The page says so too.
    gaps: list[str]


def render(evidence: Evidence) -> Page:
    sections: dict[str, dict[str, Any]] = {}
    gaps: list[str] = []

    def add(name: str, what: str, make: Callable[[Evidence], dict[str, Any]]) -> bool:
        try:
            sections[name] = make(evidence)
        except Exception as error:
            gaps.append(f"The report lacks {what}: {_cause_of(error)}")
        return name in sections

    if evidence.board.finished and add("data", "the data, the errors and the forecast", _data):
        add("errors", "the errors", _errors)
        add("forecast", "the forecast", _forecast)
        add("life", "life expectancy", _life)
        add("model", "the champion's parameters", _model)
    add("search", "the search", _search)
    add("record", "the experiment's file", _record)
    board = evidence.board
    html = (
        _templates()
        .get_template("report.html")
        .render(
            board=board,
            leader=evidence.leader,
            tags=evidence.sweep.tags,
            headline=statement.headline(board),
            findings=statement.findings(board, evidence.lee_carter),
            folds=json.loads(evidence.sweep.tags["folds"]),
            sections=sections,
            gaps=gaps,
        )
    )
    return Page(html, gaps)


def _cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, MortalityError) else f"{type(error).__name__}: {error}"


def _data(evidence: Evidence) -> dict[str, Any]:
    data = evidence.data
    figures = (data_figures.rate_heatmaps, data_figures.age_curves, data_figures.year_curves)
    return {"data": data, "series": data_figures.series_summaries(data), "figures": [draw(data) for draw in figures]}


def _errors(evidence: Evidence) -> dict[str, Any]:
    latest = evidence.forecasts(evidence.leader, evidence.parts[-1])[-1]
    own = (backtest_figures.forecast_against_observed, backtest_figures.residual_heatmaps)
    return {
        "parts": evidence.parts,
        "compared": [error_figures.error_by_horizon(evidence), error_figures.error_by_age(evidence)],
        "series": error_figures.error_by_series(evidence),
        "figures": [draw(wording.name_of_row(evidence.leader), evidence.data, latest) for draw in own],
    }


def _forecast(evidence: Evidence) -> dict[str, Any]:
    forecast = evidence.projection.forecast
    figures = (forecast_figures.fan_charts, forecast_figures.improvement)
    return {
        "version": evidence.version,
        "checked_years": int(evidence.sweep.tags["horizon_steps"]) * evidence.data.year_step,
        "figures": [draw(evidence.data, forecast) for draw in figures],
    }


def _life(evidence: Evidence) -> dict[str, Any]:
    outlooks = evidence.projection.outlooks
    return {
        "projection": evidence.projection,
        "last_period": wording.period_label(evidence.data, evidence.projection.forecast.years[-1]),
        "figure": life_figures.life_expectancy(evidence.data, outlooks) if outlooks else None,
    }


def _model(evidence: Evidence) -> dict[str, Any]:
    fit = evidence.champion
    return {"fit": fit, "parts": model_figures.parts_of(fit), "figures": model_figures.parameter_figures(fit)}


def _search(evidence: Evidence) -> dict[str, Any]:
    objective, plain = evidence.board.objective, evidence.lee_carter
    reference = plain.validation[objective] if plain else None
    return {"families": search_summary.searches(evidence.trials, objective, reference), "reference": reference}


def _record(evidence: Evidence) -> dict[str, Any]:
    sweep = evidence.sweep
    return {
        "run": sweep.id,
        "versions": json.loads(sweep.tags["versions"]),
        "experiment": redact(evidence.experiment_text),
    }


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (wording.number, wording.percent, wording.setting, wording.span, wording.counted, wording.name_of_row)
    templates.filters |= {
        function.__name__: function
        for function in (*filters, wording.tenths, wording.listed, svg.path_of, svg.data_uri)
    }
    templates.globals |= {
        "colours": colours,
        "SIDE": svg.SIDE,
        "MOST_SERIES": MOST_SERIES,
        "FEWEST_TRIALS": search_summary.FEWEST_TRIALS,
    }
    return templates
