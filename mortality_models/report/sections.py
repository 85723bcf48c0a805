"""What each section of the page shows. A section is a function here and the template of the same name."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from mortality_models.credentials import redact
from mortality_models.data.amounts import weightings_of, with_weighting
from mortality_models.evaluation.explanation.track_record import HORIZONS
from mortality_models.models.catalog import create_model
from mortality_models.models.families.relative.model import Relative
from mortality_models.report import search_summary
from mortality_models.report.figures import (
    backtest_figures,
    basis_figures,
    data_figures,
    forecast_figures,
    life_figures,
    model_figures,
    reference_figures,
)
from mortality_models.report.figures.error_figures import ErrorBreakdown
from mortality_models.report.figures.panels import MOST_SERIES, series_shown
from mortality_models.report.projection import can_simulate
from mortality_models.report.stored_sweep import StoredSweep

# The names that a template is given. None where the sweep has no such section.
Contents = dict[str, Any] | None


class Section(NamedTuple):
    name: str
    title: str
    # As the page names it when it cannot be made.
    subject: str
    contents: Callable[[StoredSweep], Contents]
    needs_champion: bool = True


def _life(stored: StoredSweep) -> Contents:
    fit, valuation = stored.champion, stored.projection.valuation
    return {
        "valuation": valuation,
        "refusal": stored.projection.refusal,
        "checked_years": int(stored.sweep.tags["horizon_steps"]) * fit.data.year_step,
        "command_simulates": can_simulate(fit, quick=False),
        "figure": valuation and life_figures.life_expectancy(fit, valuation),
    }


def _basis(stored: StoredSweep) -> Contents:
    note, series = stored.basis_note, stored.data.series
    falls = [(str(series[n]), bars) for n in series_shown(stored.data) if (bars := basis_figures.waterfall(note, n))]
    return {
        "note": note,
        "waterfalls": falls,
        "figure": basis_figures.long_term_rate(note),
        "record": note.track_record and note.track_record.table(by_series=len(series) <= 4),
        "horizons": HORIZONS,
    }


def _moves(stored: StoredSweep) -> Contents:
    if not (moves := stored.registry.moves(stored.version)):
        return None
    by_series: dict[str, list[Any]] = {}
    for move in moves.rows:
        by_series.setdefault(f"{move.population} {move.sex}", []).append(move)
    # The last measure is the annuity, where the ages allow one.
    return {"moves": moves, "series": sorted(by_series.items(), key=lambda item: -abs(item[1][-1].relative))}


def _reference(stored: StoredSweep) -> Contents:
    data = stored.data
    if data.reference is None:
        return None
    fits = [part.fit for part in model_figures.parts_of(stored.champion) if isinstance(part.fit.model, Relative)]
    champion_follows = bool(fits)
    if not fits and (row := next((row for row in stored.board.rows if row.model == "relative"), None)):
        fits = [create_model(row.model, **row.params).fit(data, seed=stored.champion.seed)]
    fitted = reference_figures.Ratios.of_fit(*Relative.ratio(fits[0].estimate)) if fits else None
    experience = reference_figures.Experience.of(data, fitted)
    others = [with_weighting(data, other) for other in weightings_of(data) if other != data.weighting]
    experiences = [experience, *map(reference_figures.Experience.of, others)]
    figures = [reference_figures.by_age_and_year(one, stored.champion.shocks.years) for one in experiences]
    return {
        "experiences": experiences,
        "champion_follows": champion_follows,
        "trend_model": fits[0].estimate.diagnostics["reference_model"] if fits else "",
        "figures": figures + ([reference_figures.by_population(experience)] if len(data.series) > MOST_SERIES else []),
    }


def _leaderboard(stored: StoredSweep) -> Contents:
    return {"folds": json.loads(stored.sweep.tags["folds"])}


def _forecast(stored: StoredSweep) -> Contents:
    figures = (forecast_figures.fan_charts, forecast_figures.improvement)
    settings = stored.champion.basis.settings
    return {
        "figures": [draw(stored.champion, stored.projection.forecast) for draw in figures],
        "later_steps": ["the closure"] * bool(settings.close_from) + ["your base table"] * bool(settings.base_table),
    }


def _errors(stored: StoredSweep) -> Contents:
    row = stored.board.champion
    errors, latest = ErrorBreakdown(stored), stored.forecasts(row, stored.parts[-1])[0][-1]
    label = f"{row.label} with seed {row.seeds[0]}" if row.seeds else row.label
    own = (backtest_figures.forecast_against_observed, backtest_figures.residual_heatmaps)
    most = len(series_shown(stored.data))
    return {
        "parts": stored.parts,
        "metric": errors.metric,
        "compared": [errors.by_horizon(), errors.by_age()],
        "series": errors.by_series(),
        "figures": [draw(label, stored.data, latest, most) for draw in own],
    }


def _data(stored: StoredSweep) -> Contents:
    data, shocks = stored.data, stored.champion.shocks.years
    return {
        "series": data_figures.series_summaries(data, shocks),
        "figures": [
            data_figures.rate_heatmaps(data, shocks),
            data_figures.age_curves(data),
            data_figures.year_curves(data, shocks),
        ],
    }


def _model(stored: StoredSweep) -> Contents:
    return {
        "parts": model_figures.parts_of(stored.champion),
        "figures": model_figures.parameter_figures(stored.champion),
    }


def _search(stored: StoredSweep) -> Contents:
    objective, plain = stored.board.objective, stored.board.lee_carter
    mark = plain.validation[objective] if plain else None
    return {
        "families": search_summary.searches(stored.trials, objective, mark),
        "has_lee_carter": bool(mark),
        "rows": {row.name: row for row in stored.board.rows if not row.baseline},
    }


def _record(stored: StoredSweep) -> Contents:
    sweep = stored.sweep
    return {
        "run": sweep.id,
        "versions": json.loads(sweep.tags["versions"]),
        "experiment": redact(stored.experiment_text),
    }


SECTIONS = (
    Section("life", "Life expectancy and annuities", "life expectancy", _life),
    Section("basis", "The basis", "the basis", _basis),
    Section("moves", "What moved", "the moves from the last version", _moves),
    Section("reference", "Against the reference", "actual over expected deaths", _reference),
    Section("leaderboard", "Leaderboard", "the leaderboard", _leaderboard, needs_champion=False),
    Section("forecast", "The forecast", "the forecast", _forecast),
    Section("errors", "Errors", "the errors", _errors),
    Section("data", "The data", "the data", _data),
    Section("model", "The model", "the model's parameters", _model),
    Section("search", "The search", "the search", _search, needs_champion=False),
    Section("record", "Record", "the experiment's file", _record, needs_champion=False),
)
