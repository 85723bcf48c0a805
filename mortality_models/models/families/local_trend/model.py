"""A smoothed jump-off and recent improvement, shared between series."""

from typing import Any

import numpy as np
from pydantic import Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.base import Model
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.local_trend.dynamics import Dynamics, Sizes
from mortality_models.models.families.local_trend.filter import State, TrendFilter
from mortality_models.models.numerics.sexes import with_sexes_in_order


class LocalTrend(Model):
    """Smoothed rates go on at their recent pace, which is smoothed over ages and shrunk to that of all series."""

    formula = "log m(x, T + h) = level(x) + h lasting(x) + (1 + f + ... + f^(h-1)) recent(x) + cohort(T + h - x)"

    jump_off_smoothing: float = Field(1.0, gt=0, description="Above 1, the jump-off is a mean over more years")
    trend_smoothing: float = Field(1.0, gt=0, description="Above 1, improvement is measured over more years")
    age_smoothing: float = Field(1.0, gt=0, description="Above 1, more ages move together")
    recent_trend_years: float = Field(
        Dynamics().fading_years, gt=0, description="How long a series keeps its recent pace, before the lasting one"
    )
    pooling: float = Field(1.0, ge=0, le=1, description="How much populations share their trends. 0 fits each alone")
    convergence: float = Field(
        0.0, ge=0, lt=1, description="The share of its gap to the others that a series closes in a year"
    )

    @property
    def tuned_constants(self) -> dict[str, Any]:
        return {"dynamics": Dynamics()._asdict()}

    def dynamics(self, constants: dict[str, Any]) -> Dynamics:
        usual = Dynamics.restored(constants["dynamics"])
        return usual._replace(
            shared=self._smoothed(usual.shared),
            own=self._smoothed(usual.own),
            level_reach=usual.level_reach * self.age_smoothing,
            slope_reach=usual.slope_reach * self.age_smoothing,
            fading_years=self.recent_trend_years,
            pooling=self.pooling,
        )

    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        trend = TrendFilter(data, self.dynamics(self.tuned_constants))
        return self.estimate_from(trend, list(trend.states()))

    def estimate_from(self, trend: TrendFilter, states: list[State]) -> Estimate:
        """For a caller that has already run the filter."""
        fitted = np.stack([trend.log_rates(state) for state in states], axis=-1)
        arrays = states[-1]._asdict() | {"doubts": trend.doubts()}
        return Estimate(fitted, arrays, n_parameters=sum(part.size for part in states[-1]))

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        trend = TrendFilter(data, self.dynamics(estimate.constants))
        point = self.expected(trend, State(*(estimate.arrays[name] for name in State._fields)), steps)[..., 1:]
        # Stored fits of format 2 ordered the sexes themselves.
        if softness := estimate.constants.get("gap_softness"):
            point = with_sexes_in_order(point, data.series, estimate.arrays["least_gaps"], softness)
        return point + trend.departures(estimate.arrays["doubts"], steps, noise) if noise.active else point[None]

    def expected(self, trend: TrendFilter, state: State, steps: int) -> Array:
        """`trend.forecast`, with each series converging on the others."""
        logs = trend.forecast(state, steps)
        if not self.convergence:
            return logs
        closed = 1 - (1 - self.convergence) ** (trend.data.year_step * np.arange(steps + 1))
        return np.asarray(logs - closed * _gaps(logs[..., 0], trend.data)[..., None])

    def path_deviations(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise, cells: Cells) -> Array:
        trend, doubts = TrendFilter(data, self.dynamics(estimate.constants)), estimate.arrays["doubts"]
        if cells.shared_draws:
            return trend.shared_departures(doubts, steps, noise, cells)
        return cells.of(trend.departures(doubts, steps, noise))

    def path_variances(self, estimate: Estimate, data: MortalityData, steps: int) -> Array:
        return TrendFilter(data, self.dynamics(estimate.constants)).variances(estimate.arrays["doubts"], steps)

    def _smoothed(self, sizes: Sizes) -> Sizes:
        return sizes._replace(
            level_shock=sizes.level_shock / self.jump_off_smoothing,
            slope_shock=sizes.slope_shock / self.trend_smoothing,
            fading_slope=sizes.fading_slope / self.trend_smoothing,
        )


def _gaps(logs: Array, data: MortalityData) -> Array:
    """How far each series lies above the median of its sex."""
    sexes = np.array([series.sex for series in data.series])
    medians = {sex: np.median(logs[sexes == sex], axis=0) for sex in set(sexes)}
    return logs - np.stack([medians[sex] for sex in sexes])
