"""A layer over any model's point forecast: smooth improvement, a lasting pace, and the sexes in order."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import alignment
from mortality_models.models.long_run.sexes import GAP_SOFTNESS, couples, least_gaps, with_sexes_in_order
from mortality_models.models.numerics.age_smoothing import local_lines

# The lasting pace is that of `local_trend` between so many years ahead.
_LASTING_YEARS = 30, 60
_AGE_BANDWIDTH = 6.0
# From between these ages on, true log rates lie within about so much of a smooth curve.
_SMOOTH_AGES, _TRUE_ROUGHNESS = (30, 45), 0.015
_LEVEL_YEARS = 3


@dataclass(frozen=True, eq=False)
class Steadying:
    """Every field is saved with the fit, so a later release forecasts the same."""

    # The yearly change of log rates in the long run, shaped (series, age).
    lasting_pace: Array
    # Both are shaped (age, age). One smooths a change of log rates, and one finds what is rough in their level.
    smoother: Array
    roughness: Array
    # The share of the first year's roughness over ages that is taken for sampling noise, shaped (series, age).
    noise_shares: Array
    least_gaps: Array
    # The model is followed for so many years. Its pace then fades into the lasting one, to 1 / e in `fading_years`.
    trusted_years: int = 10
    fading_years: float = 7.0
    # How far the model's yearly pace may lie from the lasting one at first. By `trusted_years` it is 1 / e of this.
    leeway: float = 0.08
    # The most that is kept of a change which is not smooth over ages.
    roughest: float = 0.3
    gap_softness: float = GAP_SOFTNESS

    @classmethod
    def of(cls, calm: MortalityData, validated_years: int) -> Self:
        smoother = local_lines(calm.mid_ages, _AGE_BANDWIDTH)
        if calm.reference is None:
            pace = _lasting_pace(calm)
        else:
            pace = alignment(calm, calm.reference).of_changes(_lasting_pace(calm.reference)[..., None])[..., 0]
        females, males = couples(calm.series)
        pace[females] = pace[males] = (pace[females] + pace[males]) / 2
        trusted = max(validated_years, cls.trusted_years)
        pace = (pace @ smoother.T).clip(max=0)
        return cls(pace, smoother, _roughness(calm), _noise_shares(calm), least_gaps(calm), trusted)

    def trusted_steps(self, data: MortalityData) -> int:
        return max(data.steps_in(self.trusted_years), 2)

    def extended(self, trusted: Array, data: MortalityData, steps: int) -> Array:
        """The log rates of `steps` periods, from the model's own for `trusted_steps`."""
        changes = trusted - trusted[..., :1]
        smooth = self.smoother @ changes
        # What is not smooth stays at its mean, which costs the least accuracy.
        start = trusted[..., :1] + (changes - smooth).mean(axis=-1, keepdims=True).clip(-self.roughest, self.roughest)
        start = start - self.noise_shares[..., None] * (self.roughness @ start)
        lasting, followed = data.year_step * self.lasting_pace[..., None], trusted.shape[-1] - 1
        leeway = data.year_step * self.leeway * np.exp(-np.arange(1, followed + 1) / followed)
        own = (np.diff(smooth) - lasting).clip(-leeway, leeway)
        later = own[..., -1:] * np.exp(-data.year_step * np.arange(1, steps - followed) / self.fading_years)
        return np.concatenate([start, lasting + own, lasting + later], axis=-1).cumsum(axis=-1)[..., :steps]

    def ordered(self, logs: Array, data: MortalityData) -> Array:
        return with_sexes_in_order(logs, data.series, self.least_gaps, self.gap_softness)


def _lasting_pace(data: MortalityData) -> Array:
    from mortality_models.models.families.local_trend.dynamics import Dynamics
    from mortality_models.models.families.local_trend.filter import TrendFilter

    trend, (first, last) = TrendFilter(data.trimmed_years(), Dynamics()), map(data.steps_in, _LASTING_YEARS)
    *_, state = trend.states()
    logs = trend.forecast(state, last)
    return np.asarray((logs[..., last] - logs[..., first]) / (data.year_step * (last - first)))


def _noise_shares(data: MortalityData) -> Array:
    deaths = (counts_of(data)[0] * (data.periods_to_end <= data.steps_in(_LEVEL_YEARS))).sum(axis=-1)
    return np.asarray(np.interp(data.mid_ages, _SMOOTH_AGES, (0, 1)) / (1 + _TRUE_ROUGHNESS**2 * deaths))


def _roughness(data: MortalityData) -> Array:
    # An open age's rate does not lie on the curve of the others.
    closed, rough = np.isfinite(data.age_widths), np.zeros((len(data.ages),) * 2)
    rough[np.ix_(closed, closed)] = np.eye(closed.sum()) - local_lines(data.mid_ages[closed], _AGE_BANDWIDTH)
    # Taken twice, so that a steady bend of the curve does not count.
    return rough @ rough
