"""From the forecasts of some folds to their metrics: overall, and by horizon, year, age group and series."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from mortality_models.data.exposure import balanced_weights
from mortality_models.data.mortality_data import Array, MortalityData, Series
from mortality_models.evaluation.expectancy_errors import expectancy_errors
from mortality_models.evaluation.metrics import INTERVAL_LEVEL, INTERVAL_METRICS, METRICS, ScoredCells, measure
from mortality_models.evaluation.plan import Fold
from mortality_models.models.uncertainty import Spread, bounds

_AGE_GROUP_STARTS = np.array([0, 1, 15, 40, 65, 80, 90])
DIMENSIONS = ("population", "sex", "horizon", "age")
Metrics = dict[str, float]


@dataclass(frozen=True)
class FoldForecast:
    """One fold's forecast, in the shape of `fold.future(data)`."""

    fold: Fold
    log_rates: Array
    spread: Spread
    n_parameters: int


@dataclass(frozen=True)
class Prediction:
    """Rates to be scored against the usable cells of `observed`. Rates that are no forecast have no bounds."""

    observed: MortalityData
    rates: Array
    n_parameters: int
    lower: Array | float = np.nan
    upper: Array | float = np.nan
    # What the model saw, which sets the weights of `balanced_deviance`. Without it, `observed` does.
    past: MortalityData | None = None

    def of_series(self, wanted: Collection[Series]) -> "Prediction":
        """These series alone, with their share of the parameters."""
        kept = np.array([series in wanted for series in self.observed.series])
        rates, lower, upper = (
            np.broadcast_to(x, self.observed.shape)[kept] for x in (self.rates, self.lower, self.upper)
        )
        past = self.past and self.past.take(series=kept)
        return Prediction(
            self.observed.take(series=kept), rates, round(self.n_parameters * kept.mean()), lower, upper, past
        )


class Scores:
    """The metrics of a backtest: `overall`, and by horizon, year, age and series.

    Each breakdown maps its groups to their metrics, and is computed when first read.

    Example:
        >>> scores = backtest(create_model("lee_carter"), read_data("denmark", ages="0-99")).validation
        >>> scores.overall["e65_mae"], scores.by_horizon[10]["balanced_deviance"]
    """

    def __init__(self, predictions: Sequence[Prediction], metrics: Collection[str] = METRICS) -> None:
        self._predictions, self._metrics = predictions, metrics
        self._cells = _joined([_cells_of(prediction, number) for number, prediction in enumerate(predictions)])
        self._expectancy_errors = [expectancy_errors(p.observed, p.rates, metrics) for p in predictions]
        self.overall: Metrics = measure(self._cells, metrics) | self._expectancy_metrics([np.True_] * len(predictions))

    @cached_property
    def by_horizon(self) -> dict[int, Metrics]:
        return dict(sorted(self._by(lambda data: data.years - data.years[0] + data.year_step).items()))

    @cached_property
    def by_year(self) -> dict[int, Metrics]:
        return dict(sorted(self._by(lambda data: data.years).items()))

    @cached_property
    def by_series(self) -> dict[str, Metrics]:
        return self._by(lambda data: np.array([str(series) for series in data.series])[:, None])

    @cached_property
    def by_age(self) -> dict[str, Metrics]:
        return {group: measure(cells, self._metrics) for group, cells in self.cells_by_age()}

    @cached_property
    def by_single_age(self) -> dict[int, Metrics]:
        groups = self._grouped([prediction.observed.ages[:, None] for prediction in self._predictions])
        return {age: measure(cells, self._metrics) for age, cells in groups}

    def cells_by_age(self) -> Iterator[tuple[str, ScoredCells]]:
        return self._grouped([age_groups(p.observed)[:, None] for p in self._predictions])

    def _by(self, label: Callable[[MortalityData], Array]) -> dict[Any, Metrics]:
        """Metrics by a label that broadcasts to (series, year)."""
        labels = [label(prediction.observed) for prediction in self._predictions]
        return {
            group: measure(cells, self._metrics) | self._expectancy_metrics([own == group for own in labels])
            for group, cells in self._grouped([np.expand_dims(own, -2) for own in labels])
        }

    def _grouped(self, labels: list[Array]) -> Iterator[tuple[Any, ScoredCells]]:
        """The cells of each group that has any, given each prediction's labels."""
        codes: dict[Any, int] = {}
        cell_codes = []
        for own, prediction in zip(labels, self._predictions, strict=True):
            own_codes = np.reshape([codes.setdefault(label, len(codes)) for label in own.ravel().tolist()], own.shape)
            cell_codes.append(_scored(own_codes, prediction.observed))
        joined = np.concatenate(cell_codes)
        ends = np.bincount(joined, minlength=len(codes)).cumsum()
        for group, members in zip(codes, np.split(np.argsort(joined, kind="stable"), ends[:-1]), strict=True):
            if len(members):
                yield group, self._cells[members]

    def _expectancy_metrics(self, chosen: list[Any]) -> Metrics:
        found: dict[str, list[Array]] = {}
        for fold_errors, mask in zip(self._expectancy_errors, chosen, strict=True):
            for name, errors in fold_errors.items():
                found.setdefault(name, []).append(errors[mask & np.isfinite(errors)])
        return {name: float(joined.mean()) for name, parts in found.items() if len(joined := np.concatenate(parts))}

    def __repr__(self) -> str:
        return f"Scores({self.overall})"


def score(
    data: MortalityData,
    forecasts: Sequence[FoldForecast],
    metrics: Collection[str] = METRICS,
    *,
    with_shocks: bool = False,
    series: Collection[Series] | None = None,
) -> Scores:
    """Score the usable cells of the folds, pooled. Which cells those are depends on the data and folds alone."""
    predictions = []
    for f in forecasts:
        observed = f.fold.observed(data) if with_shocks else f.fold.future(data)
        interval = bounds(f.log_rates, f.spread, INTERVAL_LEVEL) if set(metrics) & set(INTERVAL_METRICS) else ()
        prediction = Prediction(observed, np.exp(f.log_rates), f.n_parameters, *interval)
        prediction = replace(prediction, past=f.fold.past(data))
        if series is None:
            predictions.append(prediction)
        elif any(one in series for one in observed.series):
            predictions.append(prediction.of_series(series))
    return Scores(predictions, metrics)


def breakdown(scores: Scores, dimension: str, metric: str) -> dict[str, float]:
    """One metric by one of DIMENSIONS, for each group whose cells define it."""
    if dimension in ("horizon", "age"):
        groups = getattr(scores, f"by_{dimension}")
    else:
        groups = scores._by(lambda data: np.array([getattr(series, dimension) for series in data.series])[:, None])
    return {str(group): found[metric] for group, found in groups.items() if metric in found}


def age_groups(data: MortalityData) -> Array:
    """The label of each age's group, such as `65-79`."""
    groups = np.searchsorted(_AGE_GROUP_STARTS, data.ages, side="right")
    labels = {}
    for group in set(groups):
        first, last = data.ages[groups == group][0], (data.ages + data.age_widths - 1)[groups == group][-1]
        labels[group] = f"{first}+" if np.isinf(last) else f"{first}" if first == last else f"{first}-{last:.0f}"
    return np.array([labels[group] for group in groups])


def _scored(grid: Array | float, observed: MortalityData) -> Array:
    return np.broadcast_to(grid, observed.shape)[observed.usable]


def _cells_of(prediction: Prediction, fold: int) -> ScoredCells:
    observed = prediction.observed
    grids: dict[str, Array | float] = {
        "observed": observed.rates,
        "forecast": prediction.rates,
        "lower": prediction.lower,
        "upper": prediction.upper,
        "exposure": observed.exposure,
        "balanced_weight": balanced_weights(prediction.past or observed, observed),
        "fold": fold,
        "n_parameters": prediction.n_parameters,
    }
    return ScoredCells(**{name: _scored(grid, observed) for name, grid in grids.items()})


def _joined(parts: list[ScoredCells]) -> ScoredCells:
    return ScoredCells(
        *(np.concatenate([getattr(part, field.name) for part in parts] or [[]]) for field in fields(ScoredCells))
    )
