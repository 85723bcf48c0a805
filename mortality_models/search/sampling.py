"""Optuna's samplers, as a function of a seed and of the trials that they are shown."""

import json
import random
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from mortality_models.search.experiment import Sampler
from mortality_models.search.space import Dimension, Point, SearchSpace
from mortality_models.tracking.records import Trial

optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
_ATTEMPTS = 4
# A sampler's cost grows with its history, so in a long search it sees the best trials and a sample of the others.
_BEST_KEPT, _OTHERS_KEPT = 25, 125


class Sampling:
    """Each proposal has a new sampler, so it is the same after a resume and whatever was proposed before."""

    def __init__(self, name: Sampler, space: SearchSpace, objective: str, startup: int) -> None:
        self.name, self.startup = name, startup
        self._space, self._objective = space, objective
        self._lessons: dict[int, FrozenTrial] = {}

    def proposals(self, generator: random.Random, ended: Sequence[Trial], pending: Sequence[Trial]) -> Iterator[Point]:
        """A few, in case the first was tried before. They keep away from the `pending` trials."""
        study = optuna.create_study(sampler=self.sampler(generator.getrandbits(31)))
        # Defaults that lie outside the space have no point in it.
        ranked = sorted((trial for trial in ended if trial.point), key=lambda trial: trial.order(self._objective))
        others = ranked[_BEST_KEPT:]
        kept = ranked[:_BEST_KEPT] + generator.sample(others, min(len(others), _OTHERS_KEPT))
        worst = max((trial.validation[self._objective] for trial in kept if trial.state == "complete"), default=None)
        study.add_trials(self._lesson(trial, worst) for trial in sorted(kept, key=lambda trial: trial.number))
        for trial in (trial for trial in pending if trial.point and kept):
            study.add_trial(optuna.trial.create_trial(state=TrialState.RUNNING, **_settings(trial.point, self._space)))
        for _ in range(_ATTEMPTS):
            asked = study.ask()
            yield self._space.walk(partial(_suggest, asked))
            study.tell(asked, state=TrialState.FAIL)

    def sampler(self, seed: int) -> optuna.samplers.BaseSampler:
        if self.name == "random":
            return optuna.samplers.RandomSampler(seed)
        if self.name == "gp":
            return optuna.samplers.GPSampler(n_startup_trials=self.startup, seed=seed, warn_independent_sampling=False)
        return optuna.samplers.TPESampler(
            n_startup_trials=self.startup, multivariate=True, group=True, constant_liar=True, seed=seed
        )

    def _lesson(self, trial: Trial, worst: float | None) -> FrozenTrial:
        if trial.number not in self._lessons:
            self._lessons[trial.number] = as_optuna_trial(trial, self._space, self._objective)
        frozen = self._lessons[trial.number]
        if trial.state != "complete":
            # TPE ignores failures and would keep proposing settings that diverge. It counts pruned ones as bad.
            # The Gaussian process learns from complete trials alone, so there they stand as the worst of those.
            is_worst = self.name == "gp" and worst is not None
            frozen.state, frozen.value = (TrialState.COMPLETE, worst) if is_worst else (TrialState.PRUNED, None)
        return frozen


def as_optuna_trial(trial: Trial, space: SearchSpace, objective: str) -> FrozenTrial:
    frozen = optuna.trial.create_trial(
        state=_STATES[trial.state],
        value=trial.validation[objective] if trial.state == "complete" else None,
        intermediate_values=dict(enumerate(trial.fold_errors)),
        # Each further value costs Optuna's storage three queries, and the MLflow run has the rest.
        user_attrs={"run_id": trial.run_id, "run_name": trial.name},
        **_settings(trial.point, space),
    )
    frozen.datetime_start = datetime.fromtimestamp(trial.started)
    frozen.datetime_complete = frozen.datetime_start + timedelta(seconds=trial.seconds)
    return frozen


def _settings(point: Point, space: SearchSpace) -> dict[str, Any]:
    return {
        "params": {key: _primitive(value) for key, value in point.items()},
        "distributions": {key: _distribution(space.dimension_of(key)) for key in point},
    }


def _primitive(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _distribution(dimension: Dimension) -> BaseDistribution:
    if dimension.choices is not None:
        return CategoricalDistribution([_primitive(choice) for choice in dimension.choices])
    low, high = dimension.ends
    if values := dimension.values():
        high = values[-1]
    if dimension.is_integer:
        return IntDistribution(low, high, log=dimension.log, step=int(dimension.step or 1))
    return FloatDistribution(low, high, log=dimension.log, step=dimension.step)


def _suggest(asked: optuna.Trial, key: str, dimension: Dimension) -> Any:
    distribution = _distribution(dimension)
    if isinstance(distribution, CategoricalDistribution):
        chosen = asked.suggest_categorical(key, distribution.choices)
        return (dimension.choices or [])[distribution.choices.index(chosen)]
    if isinstance(distribution, IntDistribution):
        return asked.suggest_int(key, distribution.low, distribution.high, log=dimension.log, step=distribution.step)
    assert isinstance(distribution, FloatDistribution)
    value = asked.suggest_float(key, distribution.low, distribution.high, log=dimension.log, step=dimension.step)
    return round(value, 12) if dimension.step else value
