"""Whether a fit's 60-year forecast is one that an actuary could sign, and if not, why."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array
from mortality_models.errors import FitError
from mortality_models.life_tables.surface import Surface
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.contradictions import contradictions
from mortality_models.models.basis.long_run import LongRun
from mortality_models.models.basis.sexes import least_gaps
from mortality_models.models.cells import Cells
from mortality_models.models.fit import Fit
from mortality_models.models.numerics.sexes import couples
from mortality_models.models.uncertainty.paths import age_correlations
from mortality_models.models.uncertainty.sampling import finite_widths

YEARS = 60
# Of the yearly improvement, from one year of age to the next. It does change quickly in childhood.
_ROUGHEST, _ADULT = 0.01, 20
# The share of a jump that is found a year later and a year older, if it belongs to a cohort whose effect fades.
_MOVING_ON = 0.2
# Of a rate over the whole forecast: a factor, and a yearly pace.
_HIGHEST_RISE, _FASTEST_FALL = 2.0, 0.07
# Between these ages rates rise with age, give or take so much.
_OLD, _OLDEST, _DIP = 60, 100, 0.1
# Of the yearly rise of log rates over age, where the table's closure joins the forecast.
_SHARPEST_KINK, _KINK_YEARS = 0.05, 5
# In years of life expectancy: its gain, its 95% band, and how far that may reach under today's value.
_LARGEST_GAIN, _WIDEST_BAND, _DEEPEST_FALL = 25.0, 20.0, 4.0
_GENEROUS_Z = 2.1
_PATHS, _FEW_SERIES, _NAMED = 400, 8, 3


def long_run_warnings(fit: Fit) -> list[str]:
    """A sentence for each kind of fault in the fit's forecast of 60 years. Empty if it is sound.

    Example:
        >>> long_run_warnings(create_model("random_walk").fit(read_data("denmark", ages="0-99")))
    """
    try:
        return list(_Check(fit).warnings())
    except FitError as error:
        return [f"{error} Do not use it for long horizons."]


class _Check:
    def __init__(self, fit: Fit) -> None:
        # A base table changes the level alone.
        self._fit = fit = fit.on(fit.basis.without(BaseTable))
        self._data = fit.data
        self._steps = max(fit.data.steps_in(YEARS), 2)
        self._logs = fit.log_forecast(self._steps)
        self._trend = fit.log_trend(self._steps)
        self._years = fit.data.years[-1] + fit.data.year_step * np.arange(1, self._steps + 1)

    def warnings(self) -> Iterator[str]:
        yield from contradictions(self._fit.basis, self._data)
        yield from self._sexes()
        yield from self._rates()
        if is_old_enough(self._data):
            surface = Surface(self._data, self._fit, self._steps)
            yield from self._closure(surface)
            yield from self._expectancy(surface)

    def _sexes(self) -> Iterator[str]:
        females, males = couples(self._data.series)
        crossed = np.zeros(self._logs.shape, bool)
        crossed[males] = (self._trend[males] < self._trend[females]) & (least_gaps(self._fit.calm) == 0)[..., None]
        yield from self._cells("Male rates fall below female ones, which the data gives no ground for", crossed)

    def _rates(self) -> Iterator[str]:
        ages, middles, trend = self._data.ages[:, None], self._data.mid_ages, self._trend
        improvement = np.diff(trend) / self._data.year_step
        jumps, rough = np.diff(improvement, axis=1) / np.diff(middles)[:, None], np.zeros(trend.shape, bool)
        # A jump that moves on with a cohort is that cohort's effect, and no fault.
        here, next_year = jumps[:, :-1, :-1], jumps[:, 1:, 1:]
        rough[:, 1:-1, 1:-1] = (np.abs(here) > _ROUGHEST) & (next_year * here < _MOVING_ON * here**2)
        # No cohort can be followed into an open age group.
        rough[:, 1:-1] &= np.isfinite(self._data.age_widths[2:, None])
        what = f"Yearly improvement jumps by over {100 * _ROUGHEST:g} point from one age to the next"
        yield from self._cells(what, rough & (ages > _ADULT))
        change = trend - trend[..., :1]
        yield from self._cells(f"Rates rise to over {_HIGHEST_RISE:g} times today's", change > np.log(_HIGHEST_RISE))
        what = f"Rates fall by more than {_FASTEST_FALL:.0%} a year would give in {YEARS} years"
        yield from self._cells(what, change < -_FASTEST_FALL * YEARS)
        highest = np.maximum.accumulate(np.where(ages >= _OLD, trend, -np.inf), axis=1)
        yield from self._cells(f"Rates past age {_OLD} fall with age", (trend < highest - _DIP) & (ages <= _OLDEST))

    def _closure(self, surface: Surface) -> Iterator[str]:
        last, ages = len(self._data.ages) - 1, surface.rules.ages
        if (
            last < 1
            or surface.ages.close_from
            or len(ages) <= last + 2
            or (np.diff(ages[last - 1 : last + 2]) > 1).any()
        ):
            return
        bends = np.abs(np.diff(np.log(surface.future[..., last - 1 : last + 2]), 2))[..., 0]
        # A cohort's effect passes the last age within a few years, and a kink lasts.
        kinks = sliding_window_view(bends, min(_KINK_YEARS, self._steps), axis=1).min(axis=-1).max(axis=-1)
        worst = int(kinks.argmax())
        if kinks[worst] > _SHARPEST_KINK:
            yield (
                f"The life table's closure joins the forecast with a kink at age {ages[last]} for "
                f"{self._names(kinks > _SHARPEST_KINK, worst)}. --close-from {min(95, ages[last] - 4)} replaces "
                "the last ages by the curve."
            )

    def _expectancy(self, surface: Surface) -> Iterator[str]:
        def expectancy(rates: Array) -> Array:
            return surface.rules.expectancies(surface.ages.completed(rates))[..., 0, 0]

        age, year = self._data.ages[0], self._years[-1]
        what = f"life expectancy at {age or 'birth'} in {year}"
        today, point = (expectancy(np.exp(self._trend[..., [step]])) for step in (0, -1))
        for faulty, size in ((point < today - 0.5, today - point), (point > today + _LARGEST_GAIN, point - today)):
            if faulty.any():
                worst = int(np.nanargmax(size))
                yield (
                    f"The {what} is {point[worst]:.1f} years, against {today[worst]:.1f} in {self._years[0]}, "
                    f"for {self._names(faulty, worst)}."
                )
        # Paths are dear, so they are drawn only if a band that errs on the wide side is too wide.
        lower, upper = (expectancy(np.exp(self._logs[..., -1:] + shift)) for shift in self._generous_shifts())
        if (_overshoot(lower, upper, today) > 0).any():
            count = _PATHS if len(today) <= _FEW_SERIES else _PATHS // 4
            last = Cells(np.arange(len(self._data.ages))[:, None], np.array([self._steps - 1]), shared_draws=True)
            batches = self._fit.path_batches(self._steps * self._data.year_step, count, self._fit.seed, cells=last)
            paths = np.concatenate(list(map(expectancy, batches)))
            lower, upper = np.quantile(paths, [0.025, 0.975], axis=0)
        if (faulty := (overshoot := _overshoot(lower, upper, today)) > 0).any():
            worst = int(np.nanargmax(overshoot))
            yield (
                f"The 95% band of {what} is too wide to plan on: {lower[worst]:.1f} to {upper[worst]:.1f} years, "
                f"against {today[worst]:.1f} in {self._years[0]}, for {self._names(faulty, worst)}."
            )

    def _generous_shifts(self) -> tuple[Array, Array]:
        """Of the last year's log rates, up and down, that move life expectancy a little more than its 95% band."""
        spread, share = self._fit.spread(self._steps).trend[..., -1], np.ones(len(self._logs))
        if self._fit.basis.without_given_rate().step(LongRun) and not self._fit.model.has_own_intervals:
            # Errors partly cancel between ages. An age counts by its hazard, times the years lived beyond it.
            widths = finite_widths(self._data)
            hazards = np.exp(self._logs[..., -1]) * widths
            lived = np.exp(hazards - hazards.cumsum(axis=1)) * widths
            effects = spread * hazards * lived[:, ::-1].cumsum(axis=1)[:, ::-1]
            together = ((effects @ age_correlations(self._data, long_run=True)) * effects).sum(axis=1)
            share = np.sqrt(together) / effects.sum(axis=1)
        reach = (_GENEROUS_Z * share[:, None] * spread)[..., None]
        return reach, -reach

    def _cells(self, what: str, faulty: Array) -> Iterator[str]:
        if faulty.any():
            step, series, age = np.argwhere(faulty.transpose(2, 0, 1))[0]
            names = self._names(faulty.any(axis=(1, 2)), series)
            yield f"{what}: first in {self._years[step]}, at age {self._data.ages[age]}, for {names}."

    def _names(self, faulty: Any, first: int) -> str:
        others = [str(one) for number, one in enumerate(self._data.series) if faulty[number] and number != first]
        more = [f"{len(others) - _NAMED} more"] if len(others) > _NAMED else []
        return str(self._data.series[first]) + (f" (also {', '.join(others[:_NAMED] + more)})" if others else "")


def _overshoot(lower: Array, upper: Array, today: Array) -> Array:
    return np.asarray(np.maximum(upper - lower - _WIDEST_BAND, today - lower - _DEEPEST_FALL))
