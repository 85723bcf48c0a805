"""A table's caption, its notes and the remarks on its rows."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from mortality_models.evaluation import confidence_set
from mortality_models.report.wording import described, listed, span
from mortality_models.tracking.leaderboard import Row

if TYPE_CHECKING:
    from mortality_models.workflows.table.source import Source

_DIMENSIONS = {"horizon": "years ahead", "age": "age group"}
# The metrics that are not best when lowest: what each is, and which value is best.
_NO_ERRORS = {
    "skill": ("Share of plain Lee-Carter's {objective} that a model removes", "Higher is better."),
    "r2": ("Share of the rates' variance that the forecast explains", "Higher is better."),
    "mre": ("Mean relative error of the rate", "Nearest to 0 is best."),
    "coverage": ("Share of the rates inside the 95% interval", "Nearest to 0.95 is best."),
}


def caption(source: "Source", by: str, on: str, metric: str) -> str:
    what, best = described(metric), "Lower is better."
    if metric in _NO_ERRORS:
        what, best = _NO_ERRORS[metric]
        what = f"{what.format(objective=next(iter(source.sweeps.values())).board.objective)} ({metric})"
    years = list(_years(source, on))
    when = f"the {on} years {years[0]}" if len(years) == 1 else f"the {on} years"
    return f"{what}, by {_DIMENSIONS.get(by, by)}, in {when} of the experiment {source.name}. {best}"


def notes(source: "Source", on: str, *, has_gaps: bool) -> list[str]:
    boards, years = {key: one.board for key, one in source.sweeps.items()}, _years(source, on)
    of_each = "; ".join(f"{when} for {listed(populations)}" for when, populations in years.items())
    shocked = {key: board for key, board in boards.items() if on == "test" and board.test_shock_years}
    only_shocks = [key for key, board in shocked.items() if not any(row.test_with_shocks for row in board.rows)]
    left_out = {board.test_shock_years for key, board in shocked.items() if key not in only_shocks}
    cut = [key for key, board in boards.items() if board.cut_short]
    found = {
        "Each population was searched separately, and counts equally in a mean over populations.": source.is_set,
        f"The {on} years are {of_each}.": len(years) > 1,
        f"Shock years are left out of a population that had them: {'; '.join(sorted(left_out))}.": left_out,
        f"Every test year of {listed(only_shocks)} is a shock year, so those are scored.": only_shocks,
        "Any shock years are left out.": on == "validation" and any(board.shock_years for board in boards.values()),
        "These years chose the settings and the ensemble's members, so they flatter the searched rows beside the "
        "baselines.": on == "validation",
        f"The time limit cut the search short for {listed(cut)}.": cut,
        "A row that was not scored everywhere has no overall score, and takes no part in the ranks or the "
        "confidence set.": has_gaps,
    }
    return [*source.notes, *(text for text, applies in found.items() if applies)]


def remark(rows: Mapping[str, Row], source: "Source", metric: str) -> str:
    """What a row's name would hide. `rows` has it in each sweep that scored it."""
    if not rows:
        return f"it has no {metric} in these years"
    counts = Counter(text for row in rows.values() for text in _traits(row, source.is_set) if text)
    texts = [
        text if count == len(rows) else f"{text} in {count} of {len(rows)} populations"
        for text, count in counts.items()
    ]
    missing = [population for population in source.sweeps if population not in rows]
    return "; ".join([*texts, *[f"not scored for {listed(missing)}"] * bool(missing)])


def too_few_years(years: int) -> str:
    return (
        "There is no model confidence set, as the years are too few to tell which row is best. It takes "
        f"{confidence_set.FEWEST_YEARS} scored years or periods, and these have {years}."
    )


def about_the_set(years: int, horizon: int, *, has_holes: bool) -> str:
    text = (
        f"The {confidence_set.LEVEL:.0%} model confidence set (MCS; Hansen, Lunde and Nason 2011) is for the overall "
        f"score. It resamples the {years} scored years in blocks of {confidence_set.block_size(years, horizon)}, each "
        f"with all its series, and widens standard errors {confidence_set.widening(years, horizon):.1f} times for so "
        "few years."
    )
    weak = " They hold under two whole forecasts, too few to tell most rows apart, so being in the set says little."
    holes = " A row whose gap varies much from year to year stays in, where one with a smaller, steady gap falls out."
    return text + weak * (years < 2 * horizon) + holes * has_holes


def _years(source: "Source", on: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for key, one in source.sweeps.items():
        found.setdefault(span(getattr(one.board, f"{on}_years")), []).append(key)
    return found


def _traits(row: Row, in_a_set: bool) -> list[str]:
    """Shares and members differ by population, so a set leaves them to each one's leaderboard."""
    members = listed([f"{member['weight']:.0%} {member['name']}" for member in row.members])
    return [
        f"a correction of {row.corrects}" if in_a_set and row.corrects else row.correction,
        members and ("a blend of its population's models" if in_a_set else f"a blend of {members}"),
        f"the same validation forecasts as {row.same_as}" if row.same_as else "",
        "scored on one seed" * (row.random and row.repeats == 1),
        "a fit did not converge" * (not row.converged),
    ]
