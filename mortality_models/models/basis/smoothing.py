"""The step that takes noise out of a projection's pattern over ages."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import Shocks
from mortality_models.models.basis.step import TrendStep
from mortality_models.models.numerics.age_smoothing import CHILDHOOD_STRETCH, local_lines
from mortality_models.models.uncertainty.sampling import age_kernel

# From between these ages on, true log rates lie within about so much of a smooth curve.
_SMOOTH_AGES, _TRUE_ROUGHNESS = (30, 45), 0.015
_LEVEL_YEARS = 3
# The noise of so many deaths is 3%. A start that is this rough has not been smoothed, however few the deaths.
_DEATHS_OF_PLAIN_NOISE = 1000


@dataclass(frozen=True, eq=False)
class AgeSmoother:
    """Local straight lines over ages. What they miss may belong to cohorts, from `first_cohort_age` on."""

    bandwidth: float = 6.0
    childhood_stretch: float = CHILDHOOD_STRETCH
    first_cohort_age: int = 20

    def matrix(self, ages: Array) -> Array:
        return local_lines(ages, self.bandwidth, self.childhood_stretch)

    def follows_cohorts(self, ages: Array, widths: Array, year_step: int) -> Array:
        """The age groups through which a cohort passes in one period."""
        return np.asarray((ages >= self.first_cohort_age) & (widths == year_step))


@dataclass(frozen=True, eq=False)
class Smoothing(TrendStep):
    name, title, keys = "smoothing", "Smoothing over age", ("smoothing",)
    when_left_out = "Left out, so the rates are as rough over ages as the model has them."

    # The first periods of the projection, from which its cohort effects and its mean roughness are read.
    periods: int
    # The most of the first year's roughness that is taken for sampling noise, shaped (series, age).
    noise_shares: Array
    # A year's deaths, by which to judge whether the model has smoothed that noise itself. Format 2 did not ask.
    deaths: Array | None
    smoother: AgeSmoother = AgeSmoother()
    # The ridge penalty on cohort effects. Format 2 had none, and smoothed them away.
    cohort_penalty: float | None = 0.02
    # The most that is kept of a change which is not smooth over ages.
    roughest: float = 0.3
    # The years of age over which the first year's roughness is measured.
    noise_bandwidth: float = 10.0

    @classmethod
    def of(cls, calm: MortalityData, validated_years: int) -> Self:
        return cls(calm.steps_in(validated_years), *_noise_of(calm))

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        shares, deaths = _noise_of(calm)
        return replace(self, noise_shares=shares, deaths=None if self.deaths is None else deaths)

    def apply(self, logs: Array, data: MortalityData) -> Array:
        smoother = self.smoother.matrix(data.mid_ages)
        cohorts = self._cohort_effects(logs, data, smoother)
        rest = logs - cohorts
        changes = rest - rest[..., :1]
        smooth = smoother @ changes
        # What is not smooth stays at its mean, which costs the least accuracy.
        rough = (changes - smooth)[..., : self.periods].mean(axis=-1, keepdims=True)
        start = rest[..., :1] + rough.clip(-self.roughest, self.roughest)
        return np.asarray(start - self._noise_in(start, data) + smooth + cohorts)

    def sentence(self, data: MortalityData) -> str:
        cohorts = f"Any cohort effects are frozen at their mean over the first {self.periods * data.year_step} years."
        if self._follows(data, self.periods).any():
            cohorts = "Any cohort effects are kept, and move with their cohorts."
        return (
            "Improvement is smoothed over neighbouring ages, and so are the starting rates from age "
            f"{_SMOOTH_AGES[0]} on, as far as sampling noise explains their roughness. {cohorts}"
        )

    def _follows(self, data: MortalityData, periods: int) -> Array:
        """The ages that have cohort effects. Under three periods cannot tell one from an age's own line."""
        is_on = self.cohort_penalty is not None and periods >= 3
        return self.smoother.follows_cohorts(data.ages, data.age_widths, data.year_step) & is_on

    def _cohort_effects(self, logs: Array, data: MortalityData, smoother: Array) -> Array | float:
        """The effects by year of birth that best explain the roughness that no age's own level and pace do."""
        follows = self._follows(data, periods := min(self.periods, logs.shape[-1]))
        if self.cohort_penalty is None or not follows.any():
            return 0.0
        births = data.year_step * np.arange(logs.shape[-1])[:, None] - data.ages
        members = (births[..., None] == np.unique(births[:periods, follows])) & follows[:, None]
        lines, rough = np.vander(np.arange(periods), 2), np.eye(len(data.ages)) - smoother
        off_line = np.eye(periods) - lines @ np.linalg.pinv(lines)
        design = np.tensordot(off_line, rough @ members[:periods], 1).reshape(-1, members.shape[-1])
        target = (rough @ logs[..., :periods] @ off_line).T.reshape(len(design), -1)
        effects = np.linalg.solve(design.T @ design + self.cohort_penalty * np.eye(design.shape[1]), design.T @ target)
        return np.asarray((members @ effects).T)

    def _noise_in(self, start: Array, data: MortalityData) -> Array:
        # An open age's rate does not lie on the curve of the others.
        closed, off_curve = np.isfinite(data.age_widths), np.zeros((len(data.ages),) * 2)
        off_curve[np.ix_(closed, closed)] = np.eye(closed.sum()) - self.smoother.matrix(data.mid_ages[closed])
        # Taken twice, so that a steady bend of the curve does not count.
        rough, shares = off_curve @ (off_curve @ start), self.noise_shares[..., None]
        if self.deaths is not None:
            near = age_kernel(data, self.noise_bandwidth)
            shares = shares * (near @ (rough**2 * self.deaths[..., None]) / near.sum(axis=1)[:, None]).clip(max=1)
        return np.asarray(shares * rough)


def _noise_of(calm: MortalityData) -> tuple[Array, Array]:
    deaths = counts_of(calm)[0]
    recent, last = ((deaths * (calm.periods_to_end <= calm.steps_in(n))).sum(axis=-1) for n in (_LEVEL_YEARS, 1))
    return np.interp(calm.mid_ages, _SMOOTH_AGES, (0, 1)) / (1 + _TRUE_ROUGHNESS**2 * recent), last.clip(
        min=_DEATHS_OF_PLAIN_NOISE
    )
