"""How a table of rates becomes a network's examples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortality_models.data.log_rates import fill, log_rates
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.families.networks.examples import Examples, windows_before, windows_from
from mortality_models.models.families.networks.scaling import Scaling

_FEWEST_LATER_YEARS = 3
_USUAL_LATER_YEARS = 5


class TrainingSet(NamedTuple):
    scaling: Scaling
    examples: Examples
    # For corrections: the forecasts made in the last years. No year of their targets is a target of `examples`.
    later: Examples | None = None

    @property
    def is_too_short(self) -> bool:
        """Whether corrections cannot be both learnt and checked."""
        can_check = self.later is not None and len(self.later.counted) > 0
        return self.scaling.target == "corrections" and not (can_check and len(self.examples.counted) > 1)


def training_set(
    scaling: Scaling,
    features: Callable[[Array, Array], tuple[Array, ...]],
    lags: int,
    weights: Array,
    *,
    expected_changes: Array | None,
    counts_empty_cells: bool,
    sees_all_ages: bool,
) -> TrainingSet:
    """Examples at every origin that has `lags` years before it. `weights` are those of `target_weights`."""
    data, (years, *_, steps) = scaling.data, weights.shape
    windows, positions = windows_before(scaling.history, lags)[:-1], np.arange(lags, years)
    targets, weights = windows_from(log_rates(data), steps)[lags:] - scaling.offset(windows), weights[lags:]
    if lags:
        weights = weights * np.moveaxis(_blind_history(scaling)[..., lags - 1 : -1], -1, 0)[..., None]
    if sees_all_ages and scaling.target == "levels":
        windows = _as_known_then(windows, data)

    def examples(origins: slice) -> Examples:
        died = windows_from(data.rates > 0, steps)[lags:][origins] if counts_empty_cells else None
        inputs = features(windows[origins], positions[origins])
        return Examples.of(inputs, targets[origins], weights[origins], scaling.output_scale, died)

    if expected_changes is None:
        return TrainingSet(scaling, examples(slice(None)))
    targets -= expected_changes[lags - 1 : -1]
    first_later = years - _later_periods(data, steps)
    if not lags < first_later < years:
        return TrainingSet(scaling, examples(slice(None)))
    earlier = slice(first_later - lags)
    weights[earlier] *= (positions[earlier, None] + np.arange(steps) < first_later)[:, None, None]
    return TrainingSet(scaling, examples(earlier), examples(slice(earlier.stop, None)))


def _later_periods(data: MortalityData, steps: int) -> int:
    """How many of the last periods are held out: enough to check every step, but at most a third of the data.

    A period counts by the share of the series that it has, so a gap, or a series that runs on alone, counts for little.
    """
    filled = data.usable_years[:, ::-1].sum(axis=0).cumsum() / len(data.series)
    wanted = min(max(steps, data.steps_in(_USUAL_LATER_YEARS)), int(filled[-1] / 3))
    return int(np.searchsorted(filled, wanted)) + 1 if wanted >= data.steps_in(_FEWEST_LATER_YEARS) else 0


def _as_known_then(windows: Array, data: MortalityData) -> Array:
    """Windows whose last year lacks some ages, filled from their own past alone, as a forecast from there has them.

    The history fills such a cell from the years after it, which are the targets of the other ages.
    """
    logs, lags, windows = log_rates(data), windows.shape[-1], windows.copy()
    known = np.isfinite(logs[..., lags - 1 : -1])
    for series, origin in np.argwhere(known.any(axis=1) & ~known.all(axis=1)):
        windows[origin, series] = fill(logs[None, series, :, : origin + lags])[0, :, -lags:]
    return windows


def _blind_history(scaling: Scaling) -> Array:
    """Where a window may end. Elsewhere the history is filled in from the very years that would be the targets."""
    if scaling.target == "levels":
        return np.isfinite(log_rates(scaling.data))
    return (scaling.data.usable_years.cumsum(axis=1) > 0)[:, None]
