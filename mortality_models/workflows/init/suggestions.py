"""The choices of a first experiment, made to suit some data."""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import shocks_of
from mortality_models.errors import InputError
from mortality_models.evaluation.plan import MIN_TRAINING_YEARS, BacktestPlan, Fold
from mortality_models.search.shipped import locate
from mortality_models.search.space import SearchSpace
from mortality_models.yaml_files import read_yaml

_FIRST_MODERN_YEAR, _LAST_RELIABLE_AGE, _FIRST_OLD_AGE = 1950, 99, 40
_PERIODS_FOR_A_NETWORK = 15
# Horizon, folds, step and test years, from the most searching plan to the least.
_PLANS = [(10, 3, 5, 10), (10, 2, 5, 10), (5, 3, 3, 5), (5, 2, 3, 5), (3, 2, 2, 3), (2, 2, 1, 2), (1, 2, 1, 1)]
_LAST_RESORTS = [(1, 1, 1, 1), (1, 1, 1, 0)]
_PROBES = 30
_FEWEST_REFERENCE_YEARS = 5
_MOST_SHOCKS, _LONGEST_SHIFT = 0.2, 6


@dataclass(frozen=True)
class Suggestion:
    family: str
    trials: int
    about: str
    # Why it is left out, if it is.
    objection: str = ""
    # The search space, unless it has the family's name.
    space: str = ""


def suggested_ranges(data: MortalityData) -> dict[str, Any]:
    """Leave out the years of the wars and the ages at which few are left, where enough data remains."""
    ranges = {}
    if data.years[0] < _FIRST_MODERN_YEAR <= data.last_year - 49:
        ranges["years"] = f"{_FIRST_MODERN_YEAR}-"
    if data.ages[0] <= _LAST_RELIABLE_AGE - 19 and data.ages[-1] > _LAST_RELIABLE_AGE:
        ranges["ages"] = f"{data.ages[0]}-{_LAST_RELIABLE_AGE}"
    return ranges


def suggested_plan(data: MortalityData) -> BacktestPlan:
    """The longest plan that scores every series on calm years, and gives the first fit twice the horizon in years."""
    possible = []
    for plan in _plans(data):
        with suppress(InputError):
            folds, _ = plan.validation_folds(data), plan.test_fold(data)
            is_calm = len(folds) == plan.folds and _share_of_shocks(folds, data) <= _MOST_SHOCKS
            latest_start = folds[0].origin(data) - _FEWEST_REFERENCE_YEARS + 1
            lacks_reference = bool(data.reference and data.reference.years[0] > latest_start)
            is_long = folds[0].start >= 2 * folds[0].steps and folds[-1].series(data).all()
            if is_calm and is_long and not lacks_reference:
                return plan
            possible.append(((lacks_reference, not is_calm), plan))
    if not possible:
        raise InputError(
            f"The data ({data.extent}) is too short to backtest: a model needs {MIN_TRAINING_YEARS} years, and at "
            "least 3 periods, to learn from, and one more to be scored on. Give more years, or use `mortality fit`."
        )
    return min(possible, key=lambda pair: pair[0])[1]


def _plans(data: MortalityData) -> Iterator[BacktestPlan]:
    """Each plan, and then the same with more test years, which moves its folds clear of a recent shock."""
    recent = shocks_of(data).years[:, -_LONGEST_SHIFT:].any()
    for horizon, folds, step, test_years in _PLANS + _LAST_RESORTS:
        for shift in range(1 + _LONGEST_SHIFT * recent):
            yield BacktestPlan(horizon=horizon, folds=folds, step=step, test_years=test_years + shift)


def _share_of_shocks(folds: list[Fold], data: MortalityData) -> float:
    shocks = shocks_of(data).years
    return float(np.mean([shocks[:, fold.start : fold.start + fold.steps].mean() for fold in folds]))


def suggested_families(data: MortalityData, plan: BacktestPlan) -> list[Suggestion]:
    if data.reference:
        return [Suggestion("relative", 6, "the reference's forecast times a smooth ratio")]
    past = plan.validation_folds(data)[0].past(data)
    short = "needs more years" * (len(past.years) < _PERIODS_FOR_A_NETWORK)
    counts = "needs deaths and exposures" * (not data.has_counts)
    grouped = "needs age groups as wide as the periods" * bool((data.age_widths[:-1] != data.year_step).any())
    young = f"made for ages from {_FIRST_OLD_AGE} up" * bool(data.ages[0] < _FIRST_OLD_AGE)
    candidates = [
        Suggestion("local_trend", 12, "a smoothed jump-off with recent improvement"),
        Suggestion("lee_carter", 16, "Lee-Carter in its classical forms"),
        Suggestion("arima", 16, "Lee-Carter with an ARIMA index"),
        Suggestion("polynomial", 16, "a smooth surface in age and year"),
        Suggestion("li_lee", 8, "one trend for all series", "needs several series" * (len(data.series) < 2)),
        Suggestion("functional", 6, "principal components of smooth curves"),
        Suggestion("apci", 6, "steady improvement with cohort effects", counts or grouped),
        Suggestion("plat", 8, "period and cohort effects", counts or grouped),
        Suggestion("cbd", 8, "Cairns-Blake-Dowd", counts or young),
        Suggestion("m7", 8, "Cairns-Blake-Dowd with cohort effects", counts or grouped or young),
        Suggestion("lstm", 6, "a recurrent network", short, "improvement_lstm"),
        Suggestion("deep_wide", 6, "a feed-forward network", short, "improvement_deep_wide"),
    ]
    return [
        one if one.objection or _can_run(one.space or one.family, past) else replace(one, objection="needs more ages")
        for one in candidates
    ]


def _can_run(family: str, past: MortalityData) -> bool:
    space = SearchSpace.checked(read_yaml(locate("search_spaces", family, Path(__file__).parent)), family)
    generator = random.Random(0)
    for _ in range(_PROBES):
        with suppress(InputError):
            space.model_at(space.random_point(generator)).check(past)
            return True
    return False
