"""One family's search: which settings come next, and which trials go on. None is proposed twice.

With a `lag`, both follow from the seed and the earlier trials alone, never from the order in which trials finish.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from statistics import fmean
from typing import Any

from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import InputError
from mortality_models.models.base import Model
from mortality_models.models.catalog import create_model
from mortality_models.search.experiment import DEFAULT_LAG, Sampler
from mortality_models.search.halving import Halving
from mortality_models.search.repeats import Repeats
from mortality_models.search.sampling import Sampling
from mortality_models.search.space import Point, SearchSpace
from mortality_models.tracking.records import Trial, settings_key

_RANDOM_ATTEMPTS, _LISTABLE = 300, 5000
_TRIALS_BEFORE_PRUNING = 3


class Study:
    def __init__(
        self,
        family: str,
        space: SearchSpace,
        budget: int,
        data: MortalityData,
        objective: str,
        seed: int,
        *,
        baseline: bool = False,
        starts: Sequence[dict[str, Any]] = (),
        sampler: Sampler = "tpe",
        halving: Halving | None = None,
        trend_from: str | None = None,
        lag: int | None = DEFAULT_LAG,
        repeat_seeds: Sequence[int] = (),
    ) -> None:
        self.family, self.space, self.baseline, self.trend_from = family, space, baseline, trend_from
        # Settings that come from another family's result.
        self._inherited: dict[str, Any] = {}
        self.trials: list[Trial] = []
        self.running: dict[int, Trial] = {}
        self.repeats = Repeats(repeat_seeds, objective)
        # Why the latest proposal did not suit the data: the reason to give if none does.
        self.refusal = ""
        self._data, self._objective, self._seed, self._halving = data, objective, seed, halving
        self._lag, self._default_point = lag, space.default_point()
        self._sampling = Sampling(sampler, space, objective, startup=min(max(budget // 4, 3), 10))
        self._listed = space.all_points(max(_LISTABLE, budget))
        self._generator("order").shuffle(self._listed or [])
        self._enumerate = self._listed is not None and len(self._listed) <= budget
        self.budget, self._first = self._plan(budget, starts)
        # The budget, until a time limit cuts that.
        self.planned = self.budget
        self._taken: set[str] = set()

    @property
    def remaining(self) -> int:
        return max(self.budget - len(self.trials) - len(self.running), 0)

    @property
    def most_at_once(self) -> int:
        """How many of the remaining trials could run side by side."""
        if self._lag is None or not self._learns:
            return self.remaining
        return min(self.remaining, self._lag)

    def defaults(self) -> Trial | None:
        """The trial of the default settings, once it has ended."""
        try:
            key = settings_key(self.space.model, self.space.model_at({}, self._inherited).params)
        except InputError:
            return None
        return next((trial for trial in self.trials if trial.settings_key == key), None)

    def take_trend_from(self, source: "Study") -> None:
        """The source's best settings become the `trend` of all its trials, so that they differ in their own alone."""
        if begun := [*self.trials, *self.running.values()]:
            settings = begun[0].params
        else:
            complete = [trial for trial in source.trials if trial.state == "complete"]
            usual = create_model(source.space.model).params
            best = min(complete, key=lambda trial: trial.order(self._objective)).params if complete else {}
            settings = {f"trend.{key}": value for key, value in best.items() if value != usual[key]}
        # A network's own window also holds for its trend.
        own = {*self.space.search, "trend.window"}
        self._inherited = {key: value for key, value in settings.items() if key.startswith("trend.") and key not in own}

    def ask(self) -> tuple[Trial, Model] | None:
        """The next trial. None when the budget or the space is used up, or while it must wait for earlier ones."""
        if not self.remaining:
            return None
        # A resumed sweep first fills the places of its interrupted trials.
        used = {trial.number for trial in self.trials} | self.running.keys()
        number = next(number for number in count() if number not in used)
        if not (found := self._first_usable(_consumed(self._first))):
            if any(other < self._results_seen_by(number) for other in self.running):
                return None
            found = self._first_usable(self._proposals(number))
        if not found:
            self.stop()
            self.planned = self.budget
            return None
        point, model = found
        trial = self.running[number] = Trial(self.family, number, self.space.model, model.params, self.baseline, point)
        self._taken.add(trial.settings_key)
        return trial, model

    def tell(self, trial: Trial) -> None:
        """Take in a trial that ended now, or in an earlier run of the sweep."""
        if trial.seeds:
            self.repeats.tell(trial)
            return
        self.running.pop(trial.number, None)
        if trial.state != "interrupted":
            self._taken.add(trial.settings_key)
            self.trials.append(trial)

    def next_pause(self, trial: Trial) -> int | None:
        """After how many folds the trial is next judged."""
        return self._halving.next_pause(len(trial.fold_errors)) if self._halving and self.may_prune(trial) else None

    def may_prune(self, trial: Trial) -> bool:
        """The first trials, the defaults and repeats run to their end."""
        if trial.number < _TRIALS_BEFORE_PRUNING or trial.point == self._default_point or trial.seeds:
            return False
        return bool(self._halving and self._halving.applies(create_model(trial.model, **trial.params)))

    def falls_behind(self, trial: Trial) -> bool | None:
        """Whether a paused trial is to be given up, with the reason set. None while it must wait for earlier ones."""
        assert self._halving
        self.running[trial.number] = trial
        rivals = [one for one in (*self.trials, *self.running.values()) if one is not trial]
        awaited = []
        if self._lag is not None:
            rivals = [one for one in rivals if one.number < trial.number]
            awaited = [one for one in rivals if one.number in self.running]
        if any(len(one.fold_errors) < len(trial.fold_errors) for one in awaited):
            return None
        if not self._halving.falls_behind(trial, rivals):
            return False
        # Until one has come through every fold, any may be the family's only result.
        if not any(one.state == "complete" for one in rivals):
            return None if awaited else False
        trial.reason = (
            f"After {len(trial.fold_errors)} of {self._halving.folds} folds its {self._objective} was "
            f"{fmean(trial.fold_errors):.4g}, which is not in the best third of its family's."
        )
        return True

    def stop(self) -> None:
        self.budget = len(self.trials) + len(self.running)

    @property
    def _learns(self) -> bool:
        return not self._enumerate and self._sampling.name != "random"

    def _plan(self, trials: int, earlier_best: Sequence[dict[str, Any]]) -> tuple[int, list[Point]]:
        """The budget, and the points that go first: the starts, then the defaults.

        The defaults take one of the trials. They are one more where the starts or a whole space need them all.
        """
        space, defaults = self.space, self._default_point
        own = [space.random_point(self._generator(f"start {n}"), start) for n, start in enumerate(space.start)]
        best = [space.random_point(self._generator(f"best {n}"), start) for n, start in enumerate(earlier_best)]
        first = [point for n, point in enumerate([*best, *own]) if point not in [*best, *own][:n]]
        wanted = self._listed if self._listed is not None and self._enumerate else own[:trials]
        budget = len(wanted) if self._enumerate else trials
        # A single trial is no search, so it has nothing to be set against.
        if defaults is not None and trials > 1:
            budget += budget == len(wanted) and defaults not in wanted
            first.insert(min(len(first), budget - 1), defaults)
        return budget, first

    def _results_seen_by(self, number: int) -> int:
        """The sampler sees the results of the trials numbered below this, and so waits for them."""
        if self._lag is None or not self._learns or number < max(self._lag, self._sampling.startup):
            return 0
        return max(number - self._lag + 1, self._sampling.startup)

    def _proposals(self, number: int) -> Iterator[Point]:
        generator, seen = self._generator(f"trial {number}"), self._results_seen_by(number)
        ended, pending = self.trials, list(self.running.values())
        if self._lag is not None or not self._learns:
            ended = [trial for trial in self.trials if trial.number < seen]
            pending = [trial for trial in (*self.trials, *pending) if seen <= trial.number < number]
        if not self._enumerate:
            yield from self._sampling.proposals(generator, ended, sorted(pending, key=lambda trial: trial.number))
        if self._listed is not None:
            while self._listed:
                yield self._listed.pop()
        else:
            yield from (self.space.random_point(generator) for _ in range(_RANDOM_ATTEMPTS))

    def _first_usable(self, points: Iterable[Point]) -> tuple[Point, Model] | None:
        for point in points:
            try:
                model = self.space.model_at(point, self._inherited)
                model.check(self._data)
            except InputError as error:
                self.refusal = str(error)
                continue
            if settings_key(self.space.model, model.params) not in self._taken:
                return point, model
        return None

    def _generator(self, purpose: str) -> random.Random:
        return random.Random(f"{self._seed} {self.family} {purpose}")


def _consumed(points: list[Point]) -> Iterator[Point]:
    while points:
        yield points.pop(0)
