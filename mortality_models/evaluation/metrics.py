"""Point and interval metrics, each a function of the scored cells."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from mortality_models.data.mortality_data import Array

INTERVAL_LEVEL = 0.95


@dataclass(frozen=True)
class Cells:
    """Flat arrays with one entry for each observed cell of each fold."""

    observed: Array
    forecast: Array
    lower: Array
    upper: Array
    exposure: Array

    def __getitem__(self, mask: Array) -> "Cells":
        return Cells(*(getattr(self, field.name)[mask] for field in fields(self)))

    @property
    def errors(self) -> Array:
        return self.forecast - self.observed

    @property
    def relative_errors(self) -> Array:
        """Forecast over observed, less one, in the cells with deaths."""
        died = self.observed > 0
        return self.forecast[died] / self.observed[died] - 1


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan


def mse_log(cells: Cells) -> float:
    died = cells.observed > 0
    return _mean(np.log(cells.forecast[died] / cells.observed[died]) ** 2)


def _mse(cells: Cells) -> float:
    return _mean(cells.errors**2)


def _deviance(cells: Cells) -> float:
    log_ratio = np.log(np.where(cells.observed > 0, cells.observed / cells.forecast, 1))
    return _mean(2 * cells.exposure * (cells.observed * log_ratio + cells.errors))


def _coverage(cells: Cells) -> float:
    return _mean(((cells.lower <= cells.observed) & (cells.observed <= cells.upper))[cells.observed > 0])


def _interval_score(cells: Cells) -> float:
    missed = (cells.lower - cells.observed).clip(min=0) + (cells.observed - cells.upper).clip(min=0)
    return _mean(cells.upper - cells.lower + 2 / (1 - INTERVAL_LEVEL) * missed)


CELL_METRICS: dict[str, Callable[[Cells], float]] = {
    "mse_log": mse_log,
    "mse": _mse,
    "rmse": lambda cells: np.sqrt(_mse(cells)),
    "mae": lambda cells: _mean(np.abs(cells.errors)),
    "nrmse": lambda cells: np.sqrt(_mse(cells)) / cells.observed.mean(),
    "mre": lambda cells: _mean(cells.relative_errors),
    "mape": lambda cells: _mean(np.abs(cells.relative_errors)),
    "r2": lambda cells: 1 - _mse(cells) / cells.observed.var(),
    "deviance": _deviance,
    "coverage": _coverage,
    "interval_score": _interval_score,
}
METRICS = (*CELL_METRICS, "aic", "bic", "e0_mae", "e65_mae", "skill")
# Errors that are lowest when best, and so can be searched on.
OBJECTIVES = tuple(name for name in METRICS if name not in ("mre", "r2", "coverage", "skill"))


def measure(cells: Cells) -> dict[str, float]:
    """Every cell metric that these cells define. An undefined one is left out, never NaN."""
    if not len(cells.observed):
        return {}
    with np.errstate(all="ignore"):
        return finite_only({name: metric(cells) for name, metric in CELL_METRICS.items()})


def finite_only(values: dict[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items() if np.isfinite(value)}


def badness(metric: str, value: float) -> float:
    """A value of any metric as a number that is lowest when best."""
    if metric in ("r2", "skill"):
        return -value
    if metric in ("mre", "coverage"):
        return abs(value - (INTERVAL_LEVEL if metric == "coverage" else 0))
    return value
