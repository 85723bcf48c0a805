"""A forecast as yearly improvement from a smoothed level: what a network reads for it, and how it is projected."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.log_rates import log_rates
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.families.networks.examples import Examples, windows_from
from mortality_models.models.families.networks.scaling import Scaling, columns
from mortality_models.models.numerics.age_smoothing import local_lines

FORMULA = (
    "log m(x, T + h) = level(x) + h lasting(x) + fade(h) recent(x) + share(x) cohort(x, h), "
    "with recent and share from the network"
)
# A usual yearly fall of a log rate. Networks learn best from numbers near one.
PACE_SCALE = 0.02
# The years in which the recent pace, and a cohort's mark, shrink to 1 / e.
FADING_YEARS = {"recent": 20.0, "cohort": 40.0}
AGE_CURVES, PACES_IN_A_BLOCK = 3, 2
_YEARS_IN_A_BLOCK = 2
_PACE_BANDWIDTH, _VARIANCE_BANDWIDTH, _COHORT_BANDWIDTH = 6.0, 12.0, 16.0
# An age's variance is that of its changes over so many years, and at least the second.
_VARIANCE_YEARS, _LEAST_VARIANCE = 5, 1e-6


class Inputs(NamedTuple):
    """A row for each origin, series and age."""

    # Shaped (row, step): `cohort_moves`.
    cohorts: Array
    # Shaped (row, block, 2): the yearly change in each block of years, of this series and of all series.
    paces: Array
    age_curves: Array
    age: Array
    sex: Array
    population: Array


class ImprovementSet(NamedTuple):
    examples: Examples
    # At the data's last year.
    now: Inputs
    cohort_marks: Array


def improvement_set(scaling: Scaling, lags: int, weights: Array, *, counts_empty_cells: bool) -> ImprovementSet:
    """Examples at every origin that has `lags` years before it. `weights` are those of `target_weights`."""
    data, levels, steps = scaling.data, np.moveaxis(scaling.history, -1, 0), weights.shape[-1]
    has_begun = (data.usable_years.cumsum(axis=1) > 0).T
    marks, paces = _cohort_marks(levels, data)[lags:], _paces(levels, has_begun, lags, data)

    def inputs(origins: slice) -> Inputs:
        own = paces[origins]
        curves = np.broadcast_to(_age_curves(data.mid_ages), (*own.shape[:3], AGE_CURVES))
        by_cell = (cohort_moves(marks[origins], data, steps, FADING_YEARS["cohort"]), own, curves)
        labels = columns(own, scaling.age, scaling.sex, scaling.population)
        return Inputs(*(cells.reshape(-1, *cells.shape[3:]) for cells in by_cell), *labels)

    targets = windows_from(log_rates(data), steps)[lags + 1 :] - levels[lags:-1, ..., None]
    died = windows_from(data.rates > 0, steps)[lags + 1 :] if counts_empty_cells else None
    # As in weighted least squares: a far year tells less, and so does an age whose rates wander more.
    variances = np.outer(_variances(levels, data), np.arange(1, steps + 1))
    weights = weights[lags + 1 :] * has_begun[lags:-1, :, None, None] / variances
    return ImprovementSet(Examples.of(inputs(slice(-1)), targets, weights, died=died), inputs(np.s_[-1:]), marks[-1])


def projected(arrays: dict[str, Array], fading_years: dict[str, float], data: MortalityData, steps: int) -> Array:
    """Log rates shaped (series, age, step), from the arrays of an estimate."""
    paces = np.stack([arrays["lasting_pace"], arrays["recent_pace"]], axis=-1)
    cohorts = cohort_moves(arrays["cohort_marks"], data, steps, fading_years["cohort"])
    trend = paces @ pace_years(data.year_step, steps, fading_years["recent"])
    return np.asarray(arrays["level"][..., None] + trend + arrays["cohort_share"][..., None] * cohorts)


def pace_years(year_step: int, steps: int, fading_years: float) -> Array:
    """For how many years the lasting and the recent pace have acted by each step, shaped (2, step)."""
    ahead = year_step * np.arange(1, steps + 1)
    return np.stack([ahead, fading_years * (1 - np.exp(-ahead / fading_years))])


def cohort_moves(marks: Array, data: MortalityData, steps: int, fading_years: float) -> Array:
    """How each age's log rate would move if every cohort took its mark along. Adds a last axis for the steps."""
    ages, ahead = data.mid_ages, data.year_step * np.arange(1, steps + 1)
    was = ages[:, None] - ahead
    # The first age may be infancy, which says nothing of later years, and younger cohorts have not been seen.
    shares = np.stack([np.interp(was, ages, one) for one in np.eye(len(ages))]) * (was > ages[0])
    moves = shares * np.exp(-ahead / fading_years) - np.eye(len(ages))[..., None]
    return np.tensordot(marks, moves.astype(marks.dtype), axes=1)


def _cohort_marks(levels: Array, data: MortalityData) -> Array:
    """What is not smooth over ages in a year's gap to the mean of the years so far."""
    gaps = levels - levels.cumsum(axis=0) / np.arange(1, len(levels) + 1)[:, None, None]
    return np.asarray(gaps - gaps @ local_lines(data.mid_ages, _COHORT_BANDWIDTH).T, np.float32)


def _paces(levels: Array, has_begun: Array, lags: int, data: MortalityData) -> Array:
    """Shaped (origin, series, age, block, 2). Until a series begins, it is given the pace of the others."""
    smooth = levels @ local_lines(data.mid_ages, _PACE_BANDWIDTH).T
    back = np.array([lags, *reversed(range(0, lags, data.steps_in(_YEARS_IN_A_BLOCK)))])
    ends = np.arange(lags, len(levels))[:, None] - back
    own = np.diff(smooth[ends], axis=1) / (-np.diff(back)[:, None, None] * data.year_step * PACE_SCALE)
    known = has_begun[ends[:, :-1], :, None]
    pooled = (own * known).sum(axis=2, keepdims=True) / known.sum(axis=2, keepdims=True)
    return np.moveaxis(np.stack(np.broadcast_arrays(np.where(known, own, pooled), pooled), -1, dtype=np.float32), 1, 3)


def _variances(levels: Array, data: MortalityData) -> Array:
    span = min(data.steps_in(_VARIANCE_YEARS), len(levels) - 1)
    found = (levels[span:] - levels[:-span]).var(axis=(0, 1)).clip(min=_LEAST_VARIANCE)
    return np.asarray(np.exp(local_lines(data.mid_ages, _VARIANCE_BANDWIDTH) @ np.log(found)))


def _age_curves(ages: Array) -> Array:
    """One for childhood, one for the ages around 70, and one for the highest."""
    return 2 * np.exp(np.column_stack([-ages / 10, -0.5 * ((ages - 70) / 15) ** 2, (ages.clip(max=110) - 100) / 15]))
