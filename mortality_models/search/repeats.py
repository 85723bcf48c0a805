"""A random model's best settings, scored again on fresh seeds. The best score of a search is partly its seed's luck."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean, stdev
from typing import Any, TypeVar

from mortality_models.evaluation.comparison import yearly_metric
from mortality_models.tracking.records import Trial

Key = TypeVar("Key")
# So many trials give a third finalist.
_LONG_SEARCH = 12


def fresh_seeds(seed: int, repeats: int) -> list[int]:
    """Drawn, and not counted up, so that sweeps with the seeds 0, 1 and 2 share none."""
    return random.Random(f"{seed} repeats").sample(range(2**31), repeats) if repeats > 1 else []


class Repeats:
    """Those of one family."""

    def __init__(self, seeds: Sequence[int], objective: str) -> None:
        self.seeds, self._objective = list(seeds), objective
        # By the number of the trial that they repeat.
        self.running: dict[int, Trial] = {}
        self.ended: dict[int, Trial] = {}

    def due(self, trials: Sequence[Trial], defaults: Trial | None) -> list[Trial]:
        """Of the best few trials and the defaults, those that are random and not yet repeated. The best is first."""
        complete = sorted((t for t in trials if t.state == "complete"), key=lambda t: t.order(self._objective))
        best = complete[: 3 if len(trials) >= _LONG_SEARCH else 2]
        finalists = {t.number: t for t in [*best[:1], defaults, *best[1:]] if t and t.state == "complete"}
        begun = self.running.keys() | self.ended.keys()
        return [trial for trial in finalists.values() if self.seeds and trial.is_random and trial.number not in begun]

    def begin(self, trial: Trial) -> Trial:
        own = Trial(trial.family, trial.number, trial.model, trial.params, trial.baseline, trial.point)
        self.running[trial.number] = replace(own, seeds=self.seeds, is_random=True)
        return self.running[trial.number]

    def tell(self, repeat: Trial) -> None:
        self.running.pop(repeat.number, None)
        self.ended[repeat.number] = repeat

    def standing_for(self, trial: Trial) -> Trial:
        """Its repeats, unless there was no time for them."""
        repeat = self.ended.get(trial.number)
        return repeat if repeat and repeat.state != "interrupted" else trial

    def are_cut_short(self, trials: Sequence[Trial], defaults: Trial | None) -> bool:
        """Once the search is over."""
        return bool(self.due(trials, defaults)) or any(one.state == "interrupted" for one in self.ended.values())


def mean_validation(runs: Sequence[Trial], objective: str) -> Trial:
    """One trial with the mean validation scores of these, which differ in their seeds alone."""
    if len(runs) == 1:
        return runs[0]
    shares = [run.kept_share for run in runs if run.kept_share is not None]
    return replace(
        runs[0],
        validation=_means([run.validation for run in runs]),
        validation_sd=stdev(run.validation[objective] for run in runs),
        seed_errors=[run.validation[yearly_metric(objective)] for run in runs],
        fold_errors=[fmean(errors) for errors in zip(*(run.fold_errors for run in runs), strict=True)],
        yearly_errors=list(_means([dict(run.yearly_errors) for run in runs]).items()),
        curves=_mean_curves(runs) | {f"val_{objective}_by_repeat": _by_repeat([r.validation for r in runs], objective)},
        converged=all(run.converged for run in runs),
        kept_share=fmean(shares) if shares else None,
    )


def mean_test(runs: Sequence[Trial], objective: str) -> Trial:
    """The same for the scores on the test years."""
    if len(runs) == 1 or not all(objective in run.test for run in runs):
        return runs[0]
    return replace(
        runs[0],
        test=_means([run.test for run in runs]),
        test_with_shocks=_means([run.test_with_shocks for run in runs]),
        test_sd=stdev(run.test[objective] for run in runs),
        curves=_mean_curves(runs) | {f"test_{objective}_by_repeat": _by_repeat([r.test for r in runs], objective)},
    )


def file_of_repeat(name: str, position: int) -> str:
    """The first seed's files lie where those of any trial do."""
    return f"repeat-{position + 1}/{name}" if position else name


def files_of_repeats(files: Sequence[Mapping[str, bytes]]) -> dict[str, bytes]:
    return {file_of_repeat(name, n): content for n, own in enumerate(files) for name, content in own.items()}


def _means(scores: Sequence[Mapping[Key, float]]) -> dict[Key, float]:
    return {key: fmean(own[key] for own in scores) for key in scores[0] if all(key in own for own in scores)}


def _mean_curves(runs: Sequence[Trial]) -> dict[str, Any]:
    return {name: list(_means([dict(run.curves.get(name, ())) for run in runs]).items()) for name in runs[0].curves}


def _by_repeat(scores: Sequence[Mapping[str, float]], objective: str) -> list[tuple[int, float]]:
    return [(number, own[objective]) for number, own in enumerate(scores, start=1)]
