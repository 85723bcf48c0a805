"""From the forecasts of some folds to their metrics: overall, and by horizon, year, age group and series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.evaluation.metrics import INTERVAL_LEVEL, Cells, finite_only, measure, mse_log
from mortality_models.evaluation.plan import Fold
from mortality_models.models.uncertainty import Spread, bounds

_AGE_GROUP_STARTS = np.array([0, 1, 15, 40, 65, 80, 90])


@dataclass(frozen=True)
class FoldForecast:
    """One fold's forecast, in the shape of `fold.future(data)`."""

    fold: Fold
    log_rates: Array
    spread: Spread
    n_parameters: int


@dataclass(frozen=True, repr=False)
class Scores:
    """Each breakdown maps its groups to their metrics, and is computed when first read."""

    overall: dict[str, float]
    _cells: Cells
    _labels: dict[str, Array]

    @cached_property
    def by_horizon(self) -> dict[int, dict[str, float]]:
        return self._by("horizon")

    @cached_property
    def by_year(self) -> dict[int, dict[str, float]]:
        return self._by("year")

    @cached_property
    def by_age(self) -> dict[str, dict[str, float]]:
        return self._by("age")

    @cached_property
    def by_series(self) -> dict[str, dict[str, float]]:
        return self._by("series")

    def _by(self, key: str) -> dict[Any, dict[str, float]]:
        labels = self._labels[key]
        groups, first, codes = np.unique(labels, return_index=True, return_inverse=True)
        order = np.argsort(first) if labels.dtype.kind == "U" else range(len(groups))
        return {groups[code].item(): measure(self._cells[codes == code]) for code in order}

    def __repr__(self) -> str:
        return f"Scores({self.overall})"


def score(data: MortalityData, forecasts: Sequence[FoldForecast]) -> Scores:
    """Score the usable cells of the folds, pooled. Which cells those are depends on the data and folds alone."""
    columns = [_scored_cells(data, forecast) for forecast in forecasts]
    joined = {key: np.concatenate([fold[key] for fold in columns]) for key in columns[0]}
    labels = {key: joined.pop(key) for key in ("horizon", "year", "age", "series")}
    cells = Cells(**joined)
    fold_numbers = np.repeat(np.arange(len(columns)), [len(fold["observed"]) for fold in columns])
    criteria = np.mean([_criteria(cells[fold_numbers == i], f.n_parameters) for i, f in enumerate(forecasts)], axis=0)
    return Scores(measure(cells) | finite_only({"aic": criteria[0], "bic": criteria[1]}), cells, labels)


def age_groups(data: MortalityData) -> Array:
    """The label of each age's group, such as `65-79`."""
    groups = np.searchsorted(_AGE_GROUP_STARTS, data.ages, side="right")
    labels = []
    for group in groups:
        first, last = data.ages[groups == group][0], (data.ages + data.age_widths - 1)[groups == group][-1]
        labels.append(f"{first}+" if np.isinf(last) else f"{first}" if first == last else f"{first}-{last:.0f}")
    return np.array(labels)


def _scored_cells(data: MortalityData, forecast: FoldForecast) -> dict[str, Array]:
    future = forecast.fold.future(data)
    lower, upper = bounds(forecast.log_rates, forecast.spread, INTERVAL_LEVEL)
    grids = {
        "observed": future.rates,
        "forecast": np.exp(forecast.log_rates),
        "lower": lower,
        "upper": upper,
        "exposure": future.exposure,
        "horizon": data.year_step * np.arange(1, forecast.fold.steps + 1),
        "year": future.years,
        "age": age_groups(data)[:, None],
        "series": np.array([str(series) for series in future.series])[:, None, None],
    }
    return {key: np.broadcast_to(grid, future.shape)[future.usable] for key, grid in grids.items()}


def _criteria(cells: Cells, n_parameters: int) -> tuple[float, float]:
    count = np.count_nonzero(cells.observed > 0)
    with np.errstate(divide="ignore"):
        misfit = count * np.log(mse_log(cells))
    return misfit + 2 * n_parameters, misfit + n_parameters * np.log(count)
