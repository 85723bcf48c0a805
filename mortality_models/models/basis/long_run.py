"""The step in which the model's improvement gives way to a long-term rate."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mortality_models.data.life_table import TableRules
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import Shocks
from mortality_models.models.basis.estimated_rate import YEARS_AHEAD, estimated_rate
from mortality_models.models.basis.settings import SHAPE_OF_LONG_RUN, BasisSettings
from mortality_models.models.basis.smoothing import AgeSmoother
from mortality_models.models.basis.step import TrendStep

# What `auto` means for an estimated rate: the fewest years of the model, and then the years of convergence.
FOLLOWED, CONVERGING = 10, 15
# And for a given rate, as pension practice has it.
GIVEN_CONVERGE_YEARS, GIVEN_TAPER = 20, (85, 110)
_LIMIT, _QUOTED_AGE = 0.08, 65


@dataclass(frozen=True, eq=False)
class LongRun(TrendStep):
    name, title, keys = "long_run", "Long-term rate", ("long_term_rate", *SHAPE_OF_LONG_RUN)
    when_left_out = "Left out, so every year has the model's own improvement."

    # A given yearly fall of q, or an estimated one of the death rate, shaped (series, age).
    rate: float | Array
    # Improvement is the model's for so many years.
    follow_years: int
    # It is `rate` from this year of the forecast on. Format 2 only neared it, to 1 / e of the gap in `fading_years`.
    converge_years: int | None
    fading_years: float | None = None
    # The rate holds up to the first age, and falls in a straight line to zero at the second.
    taper: tuple[int, int] | None = None
    # How far from the rate the model's improvement may lie at first. By `follow_years` it is 1 / e of this.
    limit: float | None = None
    # Given if the rates were smoothed, so that what is still rough in their improvement belongs to cohorts.
    smoother: AgeSmoother | None = None
    # Of an estimated rate, in its shape. Only descriptions need it.
    prior_share: Array | None = None

    @classmethod
    def of(cls, rate: float | Array, settings: BasisSettings, validated_years: int) -> Self:
        is_given, by = isinstance(rate, float), settings.converge_years
        usual = 1 if is_given else max(validated_years, FOLLOWED)
        follow = settings.follow_years if isinstance(settings.follow_years, int) else usual
        converge = by if isinstance(by, int) else max(follow + CONVERGING, GIVEN_CONVERGE_YEARS * is_given)
        usual_taper = GIVEN_TAPER if is_given and settings.taper == "auto" else None
        taper = usual_taper if isinstance(settings.taper, str) else settings.taper
        return cls(rate, min(follow, converge), converge, taper=taper, limit=None if is_given else _LIMIT)

    @property
    def is_given(self) -> bool:
        return isinstance(self.rate, float)

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        return self if self.is_given else replace(self, rate=estimated_rate(calm), prior_share=None)

    def periods_read(self, data: MortalityData) -> int:
        """An improvement takes two."""
        return max(data.steps_in(self.follow_years), 2)

    def rate_at(self, ages: Array) -> Array:
        return np.asarray(self.rate * (np.interp(ages, self.taper, (1, 0)) if self.taper else np.ones(len(ages))))

    def model_weights(self, data: MortalityData, steps: int) -> Array:
        """The model's weight in the improvement of each period but the first. The rate has the rest."""
        elapsed = data.year_step * (np.arange(2, steps + 1) - data.steps_in(self.follow_years)).clip(min=0)
        if self.converge_years is None:
            return np.asarray(np.exp(-elapsed / self.fading_years))
        share = np.minimum(elapsed / max(self.converge_years - self.follow_years, 1), 1)
        # A cubic that leaves the model's value, and arrives at the rate, with no kink.
        return np.asarray(1 - share**2 * (3 - 2 * share))

    def apply(self, logs: Array, data: MortalityData, rules: TableRules | None = None) -> Array:
        """A given rate can also be applied at other ages than the data's: those of `rules`."""
        rules, steps, year_step = rules or TableRules.of(data), logs.shape[-1], data.year_step
        if steps == 1:
            return logs
        read, rate = logs[..., : self.periods_read(data)], self.rate_at(rules.ages)[..., None]
        if self.is_given:
            # The first period's own improvement is from the level before it, traced back as a scale does.
            traced = np.concatenate([2 * read[..., :1] - read[..., 1:2], read], axis=-1)
            q = rules.probabilities(np.exp(traced.swapaxes(1, 2))).swapaxes(1, 2)
            own = 1 - (q[..., 1:] / q[..., :-1]) ** (1 / year_step)
            own = own[..., :1] if self.follow_years <= year_step else own[..., 1:]
            q = q[..., 1:2] * np.cumprod((1 - self._converging(own, rate, data, rules, steps)) ** year_step, axis=-1)
            later = np.log(rules.rates(q.swapaxes(1, 2))).swapaxes(1, 2)
        else:
            yearly = self._converging(-np.diff(read) / year_step, -np.log1p(-rate), data, rules, steps)
            later = logs[..., :1] - year_step * yearly.cumsum(axis=-1)
        return np.concatenate([logs[..., :1], later], axis=-1)

    def _converging(self, own: Array, rate: Array, data: MortalityData, rules: TableRules, steps: int) -> Array:
        """The improvement of each period but the first, from the model's `own` in those that are read."""
        ages, known = rules.ages, own.shape[-1]
        of_cohorts = np.zeros((*own.shape[:2], steps - 1))
        if self.smoother:
            follows = self.smoother.follows_cohorts(ages, rules.widths, data.year_step)[:, None]
            middles = ages + (rules.spans - 1) / 2
            of_cohorts[..., :known] = follows * (own - self.smoother.matrix(middles) @ own)
            older = follows * np.equal.outer(ages, ages + data.year_step)
            for period in range(known, steps - 1):
                of_cohorts[..., period] = of_cohorts[..., period - 1] @ older.T
        gap = own - of_cohorts[..., :known] - rate
        if self.limit:
            limit = self.limit * np.exp(-np.arange(1, known + 1) / (self.periods_read(data) - 1))
            gap = gap.clip(-limit, limit)
        gap = gap[..., np.arange(steps - 1).clip(max=known - 1)]
        return np.asarray(rate + self.model_weights(data, steps) * (gap + of_cohorts))

    def summary(self, data: MortalityData) -> str:
        age = self._quoted_age(data)
        if self.is_given:
            size = f"{100 * self.rate:g}% a year"
        else:
            size = f"{_span(self.rate_at(data.ages)[:, age], 1)} a year at age {data.ages[age]}"
        when = f"reached in {self.converge_years} years"
        if self.fading_years:
            when = f"with the gap to it halving every {np.log(2) * self.fading_years:.1f} years"
        taper = f", falling to zero from age {self.taper[0]} to {self.taper[1]}" if self.taper else ""
        return f"{size}, {when}{taper}"

    def sentence(self, data: MortalityData) -> str:
        followed = "in the first year" if self.follow_years == 1 else f"for {self.follow_years} years"
        text = f"{self.summary(data)}. Improvement is the model's {followed}"
        if self.limit:
            points = 100 * self.limit
            text += f", held within {points:g} points of that rate at first and {points / np.e:.0f} at last"
        if self.is_given and (np.nan_to_num(data.age_widths, posinf=1) > 1).any():
            return f"{text}. The rate is that of a whole age group's q, so at old ages a single year's q falls faster."
        if self.is_given:
            return f"{text}."
        text += (
            f". The rate at each age is what local_trend gives {'the reference ' * bool(data.reference)}"
            f"{YEARS_AHEAD[0]} to {YEARS_AHEAD[1]} years ahead, for both sexes alike and never below zero."
        )
        if self.prior_share is not None:
            age = self._quoted_age(data)
            text += f" At {data.ages[age]}, {_span(self.prior_share[:, age], 0)} of it is prior, not data."
        return text

    def values(self, data: MortalityData) -> dict[str, Any]:
        return super().values(data) | {"improvement_of": "q" if self.is_given else "rate"}

    def _quoted_age(self, data: MortalityData) -> int:
        return int(np.abs(data.ages - _QUOTED_AGE).argmin())


def _span(shares: Array, digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{share:.{digits}%}" for share in (shares.min(), shares.max())))
