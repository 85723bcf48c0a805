"""A basis: its steps in their order, and whose choice each is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import Shocks
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.basis.closure import Closure
from mortality_models.models.basis.estimated_rate import rate_with_prior_share
from mortality_models.models.basis.long_run import LongRun
from mortality_models.models.basis.settings import BasisSettings
from mortality_models.models.basis.sexes import SexOrder, least_gaps
from mortality_models.models.basis.shock_tail import ShockTail
from mortality_models.models.basis.smoothing import Smoothing
from mortality_models.models.basis.step import Step, TrendStep

ORDER: tuple[type[Step], ...] = (Smoothing, LongRun, SexOrder, ShockTail, Closure, BaseTable)
Source = Literal["estimated", "default", "user"]
S = TypeVar("S", bound=Step)


class StepNote(NamedTuple):
    """What is said of a step, wherever a forecast is described."""

    name: str
    title: str
    sentence: str
    source: Source
    values: dict[str, Any]
    applied: bool = True

    @property
    def whose(self) -> str:
        return {"estimated": "estimated", "default": "our default", "user": "your choice"}[self.source]


@dataclass(frozen=True, eq=False)
class Basis:
    settings: BasisSettings
    # Those that are switched on, in the order in which they are applied.
    steps: tuple[Step, ...]
    # What it would be had the user said nothing: `default` for a champion, and `model` for any other fit.
    preset: str = "model"
    # The long run that a given rate has replaced. The intervals keep the width that they have under it.
    replaced: LongRun | None = None

    @classmethod
    def of_model(cls, shocks: Shocks) -> Self:
        return cls(BasisChoice.named("model").settings, (ShockTail(shocks), Closure()))

    @property
    def choice(self) -> BasisChoice:
        return BasisChoice(self.settings, self.step(BaseTable))

    def step(self, kind: type[S]) -> S | None:
        return next((step for step in self.steps if isinstance(step, kind)), None)

    def own_ages(self, data: MortalityData) -> Array:
        """Those of the result, before a closure adds any."""
        return table.data.ages if (table := self.step(BaseTable)) else data.ages

    def without(self, *kinds: type[Step]) -> Self:
        return replace(self, steps=tuple(step for step in self.steps if not isinstance(step, kinds)))

    def with_step(self, step: Step | None, kind: type[Step]) -> Self:
        """In place of the one of that kind, or else at its usual place."""
        steps = list(self.steps)
        if (old := self.step(kind)) and step:
            steps[steps.index(old)] = step
        elif step:
            steps.insert(sum(isinstance(one, ORDER[: ORDER.index(kind)]) for one in steps), step)
        return replace(self, steps=tuple(steps)) if step else self.without(kind)

    def without_given_rate(self) -> Self:
        long_run = self.step(LongRun)
        return self.with_step(self.replaced, LongRun) if long_run and long_run.is_given else self

    def log_rates(self, project: Callable[[int], Array], data: MortalityData, steps: int) -> Array:
        """The central log rates at the data's ages. `project` gives the model's own, for so many periods."""
        smoothing, long_run = self.step(Smoothing), self.step(LongRun)
        logs = project(max(long_run.periods_read(data) if long_run else steps, smoothing.periods if smoothing else 1))
        # The long run reads no further, and fills these periods in.
        logs = logs[..., np.arange(max(steps, logs.shape[-1])).clip(max=logs.shape[-1] - 1)]
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            for step in self.steps:
                logs = step.apply(logs, data) if isinstance(step, TrendStep) else logs
        return logs[..., :steps]

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        steps = tuple(step.refitted(calm, shocks) for step in self.steps)
        return replace(self, steps=steps, replaced=self.replaced and self.replaced.refitted(calm, shocks))

    def changed(self, choice: BasisChoice, calm: MortalityData, shocks: Shocks, validated_years: int) -> Self:
        """Only the steps whose settings differ are made anew."""
        new = choice.settings
        table = choice.table and replace(choice.table, has_excess=new.base_has_excess).refitted(calm, shocks)
        basis = self.with_step(table, BaseTable)
        builders: dict[type[Step], Callable[[], Step | None]] = {
            Smoothing: lambda: Smoothing.of(calm, validated_years) if new.smoothing else None,
            LongRun: lambda: self._long_run(new, calm, validated_years),
            SexOrder: lambda: SexOrder(least_gaps(calm)) if new.order_sexes else None,
            ShockTail: lambda: None if new.shock_tail == "none" else ShockTail(shocks, new.shock_tail),
            Closure: lambda: Closure(new.close_from),
        }
        for kind, build in builders.items():
            basis = basis.with_step(build(), kind) if _differ(self.settings, new, kind) else basis
        replaced = None
        # A basis that is otherwise the model's keeps the model's intervals.
        if isinstance(new.long_term_rate, float) and (new.smoothing or new.order_sexes):
            is_usual = not _differ(self.settings, usual := BasisSettings(), LongRun)
            kept = self.step(LongRun) if is_usual else self.replaced
            replaced = kept or self._long_run(usual, calm, validated_years)
        smoothing = basis.step(Smoothing)
        smoother = smoothing.smoother if smoothing and smoothing.cohort_penalty else None
        long_run, replaced = (one and replace(one, smoother=smoother) for one in (basis.step(LongRun), replaced))
        return replace(basis.with_step(long_run, LongRun), settings=new, replaced=replaced)

    def notes(self, data: MortalityData, calm: MortalityData) -> list[StepNote]:
        """One for each step in its turn, also for those that are switched off."""
        basis, long_run = self, self.step(LongRun)
        if long_run and isinstance(long_run.rate, np.ndarray) and long_run.prior_share is None:
            basis = self.with_step(replace(long_run, prior_share=rate_with_prior_share(calm)[1]), LongRun)
        notes = [
            StepNote(
                step.name, step.title, self._sentence(step, data), self._source(type(step), data), step.values(data)
            )
            for step in basis.steps
        ]
        for place, kind in enumerate(ORDER):
            if not self.step(kind):
                left_out = StepNote(kind.name, kind.title, kind.when_left_out, self._source(kind, data), {}, False)
                notes.insert(place, left_out)
        return notes

    def _sentence(self, step: Step, data: MortalityData) -> str:
        if isinstance(step, Closure) and (table := self.step(BaseTable)):
            return step.sentence(table.data, is_base_table=True)
        return step.sentence(data)

    def _long_run(self, settings: BasisSettings, calm: MortalityData, validated_years: int) -> LongRun | None:
        if settings.long_term_rate == "model":
            return None
        if settings.long_term_rate != "estimated":
            return LongRun.of(settings.long_term_rate, settings, validated_years)
        known = self.without_given_rate().step(LongRun)
        rate, share = (np.asarray(known.rate), known.prior_share) if known else rate_with_prior_share(calm)
        return replace(LongRun.of(rate, settings, validated_years), prior_share=share)

    def _source(self, kind: type[Step], data: MortalityData) -> Source:
        own_half_life = kind is ShockTail and data.shock_rule.half_life != ShockRule().half_life
        if own_half_life or _differ(self.settings, BasisChoice.named(self.preset).settings, kind):
            return "user"
        return "estimated" if kind is LongRun and self.step(kind) else "default"


def _differ(first: BasisSettings, second: BasisSettings, kind: type[Step]) -> bool:
    return any(getattr(first, key) != getattr(second, key) for key in kind.keys)
