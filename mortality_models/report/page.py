"""The report: one HTML page that needs no other file, no script and no network."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mortality_models.data.shocks import table as shock_table
from mortality_models.data.shocks.wording import shock_text
from mortality_models.errors import MortalityError
from mortality_models.evaluation.moves import MEASURES
from mortality_models.report import search_summary, wording
from mortality_models.report.drawing import colours, svg
from mortality_models.report.figures.panels import MOST_SERIES, series_shown
from mortality_models.report.sections import SECTIONS
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.tracking import verdict


@dataclass(frozen=True)
class Page:
    html: str
    # What had to be left out, and why. The page says so too.
    gaps: list[str]
    # What each of its sections was drawn from.
    contents: list[dict[str, Any]]


def render(stored: StoredSweep) -> Page:
    gaps: list[str] = []

    def attempt(subject: str, make: Callable[[StoredSweep], Any]) -> Any:
        try:
            return make(stored)
        except Exception as error:
            cause = str(error) if isinstance(error, MortalityError) else f"{type(error).__name__}: {error}"
            gaps.append(f"The report lacks {subject}: {cause}")
        return None

    served = attempt("the data, the errors and the forecast", _served) if stored.board.finished else None
    sections = [
        (section, contents)
        for section in SECTIONS
        if (served or not section.needs_champion) and (contents := attempt(section.subject, section.contents))
    ]
    warnings = attempt("the checks of the forecast", lambda stored: stored.warnings) if served else None
    page = templates().get_template("report.html")
    html = page.render(
        board=stored.board,
        choice=stored.board.champion,
        verdict=verdict.lines(stored.board),
        cautions=verdict.cautions(stored.board),
        tags=stored.sweep.tags,
        served=served,
        data=stored.data if served else None,
        warnings=warnings,
        sections=sections,
        gaps=gaps,
    )
    return Page(html, gaps, [contents for _, contents in sections])


def _served(stored: StoredSweep) -> dict[str, Any]:
    """The version that the page is about."""
    fit = stored.champion
    return {
        "version": stored.version,
        "champion_now": stored.registry.champion(),
        "shocks": shock_text(fit.shocks.by_population(fit.data), fit.data),
        "what_if": list(stored.what_if),
    }


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = (wording.number, wording.decimals, wording.whole, wording.percent, wording.counted, wording.span)
    words = (wording.setting, wording.listed, wording.some, wording.described, wording.as_spread)
    environment.filters |= {function.__name__: function for function in (*numbers, *words, svg.path_of, svg.data_uri)}
    environment.globals |= {
        "colours": colours,
        "period_label": wording.period_label,
        "series_shown": series_shown,
        "SIDE": svg.SIDE,
        "weights_title": shock_table.weights_title,
        "WEIGHTS_CAPTION": shock_table.CAPTION,
        "MEASURES": MEASURES,
        "MOST_SERIES": MOST_SERIES,
        "FEWEST_TRIALS": search_summary.FEWEST_TRIALS,
    }
    return environment
