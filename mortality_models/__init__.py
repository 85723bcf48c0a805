"""Find the model that forecasts your mortality data best, and keep its forecast current.

The names below are the whole public interface. Each is imported on first use, so importing the package is instant.
"""

from importlib import import_module
from typing import Any

_EXPORTS = {
    "BacktestPlan": "evaluation.plan",
    "Estimate": "models.estimate",
    "Fit": "models.fit",
    "FitError": "errors",
    "Forecast": "models.forecast",
    "InputError": "errors",
    "Model": "models.base",
    "MortalityData": "data.mortality_data",
    "backtest": "evaluation.backtest",
    "compare": "evaluation.comparison",
    "create_model": "models.catalog",
    "gap_backtest": "evaluation.gap",
    "ks_table": "evaluation.diagnostics",
    "leaderboard": "api",
    "life_table": "life_tables.tables",
    "load_champion": "api",
    "load_fit": "models.storage",
    "read_data": "data.source",
    "sweep": "api",
    "sweeps": "api",
    "table": "api",
}
__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
