"""Which trial stands for each row, in what order, and which only repeat another's forecasts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.comparison import Comparison, paired_tests, welch_test, yearly_metric
from mortality_models.tracking.records import ENSEMBLE, Trial

# Forecasts count as the same if these errors, and that of every year, agree to within this share.
_TELLING_ERRORS, _SAME = ("mse_log", "balanced_deviance", "mse", "mae", "mape"), 1e-3


def ranked(trials: Sequence[Trial], objective: str) -> list[Trial]:
    """The complete trials, best first. One that was repeated gives way to its repeats."""
    complete = [trial for trial in trials if trial.state == "complete" and not trial.is_incumbent]
    repeated = {(trial.row, trial.number) for trial in complete if trial.seeds}
    kept = (trial for trial in complete if trial.seeds or (trial.row, trial.number) not in repeated)
    return sorted(kept, key=lambda trial: (trial.validation[objective], *_precedence(trial)))


def winners(trials: Sequence[Trial], objective: str) -> list[Trial]:
    """The best trial of each row, best first. Where some were repeated, one seed's score cannot win."""
    complete, best = ranked(trials, objective), dict[str, Trial]()
    has_repeats = {trial.row for trial in complete if trial.seeds}
    for trial in complete:
        if not (rests_on_one_seed(trial) and trial.row in has_repeats):
            best.setdefault(trial.row, trial)
    return originals_first(list(best.values()))


def originals_first(ordered: Sequence[Trial]) -> list[Trial]:
    """A copy that is ahead, as it may be by rounding, moves to just behind its original."""
    places, copied = {trial.name: place for place, trial in enumerate(ordered)}, originals(ordered)

    def place(trial: Trial) -> tuple[int, bool]:
        return max(places[trial.name], places[copied.get(trial.name, trial).name]), trial.name in copied

    return sorted(ordered, key=place)


def originals(trials: Sequence[Trial]) -> dict[str, Trial]:
    """By the name of each trial that is a copy: the plainest of the trials with the same forecasts."""
    groups: list[list[Trial]] = []
    for trial in sorted(trials, key=_first_error):
        group = None
        for earlier in reversed(groups):
            if _first_error(trial) - _first_error(earlier[0]) > _SAME * _first_error(trial):
                break
            group = earlier if have_same_forecasts(trial, earlier[0]) else group
        if group is None:
            groups.append([trial])
        else:
            group.append(trial)
    by_precedence = (sorted(group, key=_precedence) for group in groups)
    return {copy.name: first for first, *copies in by_precedence for copy in copies}


def have_same_forecasts(first: Trial, second: Trial) -> bool:
    """Judged by their validation errors, which every format stores with the run."""
    ours, theirs = (
        dict(own.yearly_errors) | {name: own.validation.get(name, 0.0) for name in _TELLING_ERRORS}
        for own in (first, second)
    )
    return ours.keys() == theirs.keys() and all(math.isclose(ours[key], theirs[key], rel_tol=_SAME) for key in ours)


def rests_on_one_seed(trial: Trial) -> bool:
    return trial.is_random and not trial.seeds


def is_correction(trial: Trial) -> bool:
    """Whether it is a network that only corrects `local_trend`. Formats 1 and 2 did not log the kept share."""
    return trial.kept_share is not None or (trial.params.get("target") == "corrections" and "seeds" in trial.params)


def compared(first: Trial, second: Trial, tags: Mapping[str, str]) -> Comparison:
    metric = yearly_metric(tags["objective"])
    errors = first.validation[metric], second.validation[metric]
    by_year = paired_tests(first.yearly_errors, second.yearly_errors, int(tags["horizon_steps"]), errors)
    statistic, p_value = welch_test(first.seed_errors or errors[:1], second.seed_errors or errors[1:])
    one_seed = rests_on_one_seed(first) or rests_on_one_seed(second)
    return replace(by_year, seed_statistic=statistic, seed_p_value=p_value, rests_on_one_seed=one_seed)


def find(trials: Sequence[Trial], objective: str, wanted: str) -> Trial:
    """A row's winner by the row's name, or any complete trial by its run's name or id.

    Where a baseline and a searched family share a name, `NAME*` is the baseline.
    """
    best = winners(trials, objective)
    complete = (trial for trial in trials if trial.state == "complete" and not trial.is_incumbent)
    names = {key: trial for trial in complete for key in (trial.name, trial.run_id)}
    names |= {key: trial for trial in best if trial.baseline for key in (trial.family, f"{trial.family}*")}
    names |= {trial.row: trial for trial in best}
    if wanted not in names:
        raise InputError(f"The leaderboard has no row '{wanted}'. {suggest(wanted, {trial.family for trial in best})}")
    return names[wanted]


def _precedence(trial: Trial) -> tuple[Any, ...]:
    """In a dead heat the plainer trial wins."""
    plainness = trial.family == ENSEMBLE, is_correction(trial), not trial.baseline, trial.n_parameters
    return *plainness, trial.family, trial.number


def _first_error(trial: Trial) -> float:
    return trial.validation.get(_TELLING_ERRORS[0], 0.0)
