"""How each family's search went, and which of its settings mattered."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.axes import Axis
from mortality_models.report.drawing.figure import Panel, Trace
from mortality_models.report.wording import setting
from mortality_models.tracking.ranking import winners
from mortality_models.tracking.records import ENSEMBLE, Trial

FEWEST_TRIALS = 8
# A numeric setting with more values than this is cut into so many groups.
_GROUPS = 4


@dataclass(frozen=True)
class Setting:
    name: str
    best: str
    # None when too few trials varied it.
    importance: float | None


@dataclass(frozen=True)
class FamilySearch:
    name: str
    states: Counter[str]
    # None when no trial completed.
    history: Panel | None
    settings: list[Setting]
    # How many trials the importances compare, and whether on the first fold alone.
    compared: int = 0
    on_first_fold: bool = False


def searches(trials: Sequence[Trial], objective: str, lee_carter_error: float | None) -> list[FamilySearch]:
    """The searched families, best first."""
    families: dict[str, list[Trial]] = {}
    for trial in sorted(trials, key=lambda trial: trial.number):
        if not (trial.baseline or trial.is_incumbent or trial.family == ENSEMBLE or trial.seeds):
            families.setdefault(trial.family, []).append(trial)
    best = {trial.row: trial for trial in winners(trials, objective)}
    in_order = [name for name in dict.fromkeys([*best, *families]) if name in families]
    return [_summary(families[name], best.get(name), objective, lee_carter_error) for name in in_order]


def importance(values: Sequence[Any], errors: Array) -> float | None:
    """The share of the variance in the trials' ranks that one setting explains, less what chance would explain.

    This is the adjusted R-squared of a one-way analysis of ranks, so a few wild trials do not decide it.
    """
    if len(values) < FEWEST_TRIALS:
        return None
    if len({str(value) for value in values}) > _GROUPS and all(type(value) in (int, float) for value in values):
        values = (_ranks(np.array(values)) * _GROUPS // len(values)).tolist()
    _, groups, sizes = np.unique([str(value) for value in values], return_inverse=True, return_counts=True)
    ranks = _ranks(errors)
    if not 1 < len(sizes) < len(values) or not ranks.var():
        return None
    within = np.sum((ranks - (np.bincount(groups, ranks) / sizes)[groups]) ** 2) / (len(values) - len(sizes))
    return max(float(1 - within / ranks.var(ddof=1)), 0)


def _summary(trials: list[Trial], best: Trial | None, objective: str, reference: float | None) -> FamilySearch:
    states: Counter[str] = Counter(trial.state for trial in trials)
    if best is None:
        return FamilySearch(trials[0].family, states, None, [])
    # Defaults that lie outside the space have no point in it.
    scored = [trial for trial in trials if trial.state in ("complete", "pruned") and trial.point]
    # The trials that escaped pruning are few, and chosen by their scores. All have a score on the first fold.
    on_first_fold = "pruned" in states
    errors = np.array([trial.fold_errors[0] if on_first_fold else trial.validation[objective] for trial in scored])
    settings, values = [], best.point or best.params
    for key in dict.fromkeys(key for trial in scored for key in trial.point):
        having = [key in trial.point for trial in scored]
        share = importance([trial.point[key] for trial in scored if key in trial.point], errors[having])
        settings.append(
            Setting(key, setting(values[key]) if key in values else "not used" if best.point else "default", share)
        )
    settings.sort(key=lambda found: 1 if found.importance is None else -found.importance)
    return FamilySearch(
        best.family, states, _history(trials, objective, reference), settings, len(scored), on_first_fold
    )


def _history(trials: list[Trial], objective: str, reference: float | None) -> Panel:
    order = np.arange(1, len(trials) + 1)
    errors = np.array([trial.validation.get(objective, np.nan) for trial in trials])
    # One wild trial would flatten all the others, so the axis stops short of it and it is drawn at the top.
    lowest, upper_quartile = np.nanpercentile(errors, [0, 75])
    in_view = errors[errors <= lowest + 3 * (upper_quartile - lowest)]
    heights = Axis.around([in_view, [reference] if reference else []], log=bool(lowest > 0), pad=0.1)
    traces = [Trace("dashed", np.array([0, len(trials) + 1]), np.full(2, reference or np.nan), colours.GREY)]
    traces += [
        Trace("bold", order.repeat(2)[1:], np.fmin.accumulate(errors).repeat(2)[:-1], colours.BLUE),
        Trace("dots", order, errors, colours.INK),
    ]
    for state, colour in {"pruned": colours.ORANGE, "failed": colours.RED}.items():
        ended = order[[trial.state == state for trial in trials]]
        traces.append(Trace("dots", ended, np.full(len(ended), heights.high), colour))
    return Panel("", Axis(0.5, len(trials) + 0.5, whole=True), heights, traces)


def _ranks(values: Array) -> Array:
    """From 0, with ties sharing their mean rank."""
    ordered = np.sort(values)
    return np.asarray(np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") - 1) / 2
