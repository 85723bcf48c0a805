"""The matrices of the filter. A state is four curves over age: level, lasting slope, fading slope, cohort effect."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag

from mortality_models.data.mortality_data import Array
from mortality_models.models.families.local_trend.dynamics import Dynamics, Profile, Sizes
from mortality_models.models.numerics.covariance import square_root

# Vague beliefs before any data.
_FIRST_SLOPE_ERROR_PROFILE = (1.5, 1, 1, 0.6)
_FIRST_LEVEL_ERROR, _FIRST_REACH = 0.3, 30


class Covariances(NamedTuple):
    first: Array
    shocks: Array
    # Of shocks to the log rates that leave no trace in the state, such as a hard winter.
    passing: Array


class StateSpace:
    """`advance` moves a state on by a period, `observe` gives its log rates at the knots, and `basis` at all ages."""

    def __init__(self, dynamics: Dynamics, ages: Array, year_step: int) -> None:
        self.dynamics, self.year_step = dynamics, year_step
        self.knots = np.unique(
            [*ages[np.abs(ages[:, None] - np.array(dynamics.knots)).argmin(axis=0)], ages[0], ages[-1]]
        )
        self.basis = self._spline_at(ages)
        size = len(self.knots)
        same = np.eye(size)
        self._cohort_sizes = self._profile(dynamics.cohort_profile)
        self.observe = np.hstack([same, 0 * same, 0 * same, same * self._cohort_sizes])
        self._fade = np.exp(-1 / dynamics.fading_years)
        self._follow_cohorts = np.exp(-1 / dynamics.cohort_years) * self._spline_at(self.knots - 1)
        younger = self.knots - np.interp(self.knots, dynamics.ageing_ages, (0, dynamics.ageing))
        self._age_slopes = self._spline_at(younger)
        self.lasting, self.first_slope = slice(size, 2 * size), -self._profile(dynamics.first_improvement)
        self._yearly = block_diag(same, self._age_slopes, self._fade * same, self._follow_cohorts)
        self._yearly[:size, size : 3 * size] = np.hstack([same, same])
        self.advance = np.linalg.matrix_power(self._yearly, year_step)

    def advance_rows(self, matrices: Array) -> None:
        """`advance @ matrices` in place. Most blocks of `advance` are zero, so this is several times as fast."""
        level, lasting, fading, cohort = self._curves_of(matrices)
        for _ in range(self.year_step):
            level += lasting
            level += fading
            lasting[...] = self._age_slopes @ lasting
            fading *= self._fade
            cohort[...] = self._follow_cohorts @ cohort

    def observe_rows(self, matrices: Array) -> Array:
        """`observe @ matrices`."""
        level, _, _, cohort = self._curves_of(matrices)
        return level + self._cohort_sizes[:, None] * cohort

    def seen_ahead(self, steps: int) -> Array:
        """From a state to the log rates at the knots, 0 to `steps` periods later."""
        return np.stack(list(accumulate([self.advance] * steps, np.matmul, initial=self.observe)))

    def first_states(self, levels: Array) -> Array:
        slopes = np.broadcast_to(self.first_slope, levels.shape)
        return np.hstack([levels, slopes, 0 * levels, 0 * levels])

    def with_levels_of(self, first: Array, states: Array) -> Array:
        return np.hstack([first[:, : len(self.knots)], states[:, len(self.knots) :]])

    def covariances(self, sizes: Sizes) -> Covariances:
        dynamics = self.dynamics
        level = self._kernel(dynamics.level_reach, dynamics.all_ages, dynamics.level_profile)
        slope = self._kernel(dynamics.slope_reach, dynamics.all_ages, dynamics.slope_profile)
        fading, cohort = sizes.fading_slope**2 * slope, sizes.cohort**2 * self._kernel(dynamics.cohort_reach)
        first = block_diag(
            _FIRST_LEVEL_ERROR**2 * self._kernel(_FIRST_REACH, dynamics.all_ages),
            sizes.first_slope**2 * self._kernel(_FIRST_REACH, dynamics.all_ages, _FIRST_SLOPE_ERROR_PROFILE),
            fading,
            cohort,
        )
        # What fades is renewed, so that its size stays the same.
        shocks = yearly = block_diag(
            sizes.level_shock**2 * level,
            sizes.slope_shock**2 * slope,
            (1 - self._fade**2) * fading,
            _positive_part(cohort - self._follow_cohorts @ cohort @ self._follow_cohorts.T),
        )
        for _ in range(self.year_step - 1):
            shocks = self._yearly @ shocks @ self._yearly.T + yearly
        passing = self._kernel(dynamics.level_reach, dynamics.all_ages, dynamics.passing_profile)
        return Covariances(first, shocks, sizes.passing_shock**2 * passing / self.year_step)

    def _curves_of(self, matrices: Array) -> Array:
        return matrices.reshape(len(matrices), 4, len(self.knots), -1).swapaxes(0, 1)

    def _spline_at(self, ages: Array) -> Array:
        if len(self.knots) == 1:
            return np.ones((len(ages), 1))
        spline = CubicSpline(self._stretched(self.knots), np.eye(len(self.knots)), bc_type="natural")
        return spline(self._stretched(ages.clip(min=self.knots[0])))

    def _stretched(self, ages: Array) -> Array:
        return ages + self.dynamics.childhood_stretch * np.log1p(ages)

    def _profile(self, profile: Profile | None) -> Array:
        return np.interp(self.knots, self.dynamics.profile_ages, profile) if profile else np.ones(len(self.knots))

    def _kernel(self, reach: float, all_ages: float = 0.0, profile: Profile | None = None) -> Array:
        """A Matern 3/2 covariance over the knots, with a share that is common to all ages."""
        distance = np.sqrt(3) * np.abs(self._stretched(self.knots)[:, None] - self._stretched(self.knots)) / reach
        correlation = all_ages + (1 - all_ages) * (1 + distance) * np.exp(-distance)
        return correlation * np.outer(self._profile(profile), self._profile(profile))


def _positive_part(matrix: Array) -> Array:
    root = square_root(matrix)
    return root @ root.T
