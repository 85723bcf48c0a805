"""Everything that follows from an experiment before any worker starts. Bad input is found here."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import shocks_of
from mortality_models.data.shocks.wording import shock_text, weights_text, year_ranges
from mortality_models.data.source import load
from mortality_models.errors import InputError, MortalityError
from mortality_models.evaluation.backtest import fit_folds, score_only
from mortality_models.evaluation.plan import Fold
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.catalog import create_model
from mortality_models.models.user_code import imported_files
from mortality_models.search.experiment import Experiment
from mortality_models.search.halving import Halving
from mortality_models.search.jobs import Workload
from mortality_models.search.repeats import fresh_seeds
from mortality_models.search.space import SearchSpace
from mortality_models.search.study import Study

# What a resumed sweep must share with the original, and what to call it.
_FIXED_FOR_GOOD = {
    "data_fingerprint": "the data",
    "folds": "the backtest's folds",
    "objective": "the objective",
    "seed": "the seed",
    "shocks": "the rule for shock years",
}


@dataclass(frozen=True)
class PreparedSweep:
    experiment: Experiment
    data: MortalityData

    @classmethod
    def of(cls, experiment: Experiment) -> "PreparedSweep":
        prepared = cls(experiment, load(experiment.data))
        prepared.check()
        return prepared

    @cached_property
    def folds(self) -> list[Fold]:
        return self.experiment.backtest.validation_folds(self.data)

    @cached_property
    def test_fold(self) -> Fold | None:
        return self.experiment.backtest.test_fold(self.data)

    @cached_property
    def basis(self) -> BasisChoice:
        return self.experiment.read_basis(self.data.weighting)

    @cached_property
    def workload(self) -> Workload:
        objective, seed = self.experiment.objective, self.experiment.seed
        return Workload(self.data, self.folds, objective, seed, self.lee_carter_error(self.folds), imported_files())

    @property
    def repeat_seeds(self) -> list[int]:
        return fresh_seeds(self.experiment.seed, self.experiment.repeats)

    def lee_carter_error(self, folds: Sequence[Fold], *, with_shocks: bool = False) -> float | None:
        """Plain Lee-Carter's objective on these folds, or None where it cannot forecast this data."""
        with suppress(InputError, MortalityError):
            return self._error_of("lee_carter", folds, with_shocks)
        return None

    def check(self) -> None:
        # The folds go first, as it is they that refuse data with too few years.
        objective, *_ = self.experiment.objective, self.folds, self.test_fold
        self.basis.check(self.data)
        if self._error_of("naive", self.folds[-1:], with_shocks=False) is None:
            raise InputError(
                f"The objective {objective} is not defined for this data: it lacks the counts or the ages. "
                "Choose another, such as mse_log."
            )

    def studies(self, starts: Mapping[str, Sequence[dict[str, Any]]] = {}) -> list[Study]:
        """One for each baseline and each searched family. `starts` are settings for a family to try first."""
        baselines = [self.single(b.name, b.model, b.params, baseline=True) for b in self.experiment.baselines]
        prune = self.experiment.prune
        return baselines + [
            self._study(
                name,
                family.searched,
                family.trials,
                starts=starts.get(name, ()),
                sampler=family.sampler or self.experiment.sampler,
                trend_from=family.trend_from,
                halving=None if prune == "none" else Halving(len(self.folds), networks_only=prune == "networks"),
            )
            for name, family in self.experiment.search.items()
        ]

    def single(self, name: str, model: str, params: dict[str, Any], *, baseline: bool = False) -> Study:
        return self._study(name, SearchSpace(model=model, fixed=params), 1, baseline=baseline)

    def tags(self) -> dict[str, str]:
        """What the sweep's run records of its setup."""
        test_folds = [self.test_fold] if self.test_fold else []
        return {
            "experiment": self.experiment.name,
            "objective": self.experiment.objective,
            "seed": str(self.experiment.seed),
            "data_fingerprint": self.data.fingerprint,
            "shocks": _rule_text(self.data.shock_rule),
            "folds": json.dumps([self._years([fold]) for fold in [*self.folds, *test_folds]]),
            "horizon_steps": str(self.folds[0].steps),
            "validation_years": self._years(self.folds),
            "test_years": self._years(test_folds),
            **self._shock_years(),
            "spaces": json.dumps(space_digests(self.experiment)),
        }

    def require_same_as(self, stored: Mapping[str, str]) -> None:
        """Refuse to resume a sweep whose finished trials would not be comparable with new ones."""
        own, spaces = self.tags(), space_digests(self.experiment)
        stored = {"shocks": _rule_text(ShockRule()), **stored}
        changes = [
            f"{what} (was {stored[k]}, is {own[k]})" for k, what in _FIXED_FOR_GOOD.items() if stored[k] != own[k]
        ]
        changes += [
            f"the settings of {row}" for row, was in json.loads(stored["spaces"]).items() if spaces.get(row) != was
        ]
        if changes:
            raise InputError(
                f"Cannot resume '{self.experiment.name}', because this changed: {'; '.join(changes)}. Its finished "
                "trials would not be comparable. Give the same data and flags, or leave out --resume to start anew."
            )

    def _error_of(self, model: str, folds: Sequence[Fold], with_shocks: bool) -> float | None:
        objective, fits = self.experiment.objective, fit_folds(create_model(model), self.data, folds, seed=0)
        return score_only(objective, self.data, fits, folds, with_shocks=with_shocks).overall.get(objective)

    def _shock_years(self) -> dict[str, str]:
        found = shocks_of(self.data).by_population(self.data)
        first_tested = self.data.years[self.test_fold.start] if self.test_fold else math.inf
        tested = {year for years in found.values() for year in years if year >= first_tested}
        return {
            "shock_years": shock_text(found, self.data),
            "test_shock_years": year_ranges(tested, self.data.year_step),
        }

    def _study(self, name: str, space: SearchSpace, budget: int, **options: Any) -> Study:
        experiment, past = self.experiment, self.folds[0].past(self.data)
        options |= {"lag": None if experiment.lag == "none" else experiment.lag, "repeat_seeds": self.repeat_seeds}
        return Study(name, space, budget, past, experiment.objective, experiment.seed, **options)

    def _years(self, folds: Sequence[Fold]) -> str:
        return f"{folds[0].origin(self.data) + 1}-{folds[-1].future(self.data).last_year}" if folds else ""


def space_digests(experiment: Experiment) -> dict[str, str]:
    """By row. They leave out what only says which settings to try first."""
    rows: dict[str, Any] = {f"the baseline {b.name}": b for b in experiment.baselines}
    rows |= {name: family.searched for name, family in experiment.search.items()}
    texts = {n: row.model_dump_json(exclude_defaults=True, exclude={"start", "defaults"}) for n, row in rows.items()}
    return {name: hashlib.sha256(text.encode()).hexdigest()[:8] for name, text in texts.items()}


def _rule_text(rule: ShockRule) -> str:
    if rule.years == "none":
        return "none"
    years = rule.years if rule.years == "auto" else weights_text(rule.given_weights)
    return f"{years} with a half-life of {rule.half_life:g}"
