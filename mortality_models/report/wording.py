"""How the report writes names, numbers and settings."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import MortalityData

MINUS, DASH = "\N{MINUS SIGN}", "\N{EN DASH}"
_MOST_NAMED = 4
_METRICS = {
    "balanced_deviance": "Poisson deviance, weighted to be like a squared error of the log rate",
    "mse_log": "Mean squared error of the log rate",
    "mse": "Mean squared error of the rate",
    "rmse": "Root mean squared error of the rate",
    "nrmse": "Root mean squared error as a share of the mean rate",
    "mae": "Mean absolute error of the rate",
    "mape": "Mean absolute relative error of the rate",
    "deviance": "Mean Poisson deviance",
    "interval_score": "Width of the 95% interval, plus a penalty for each miss",
    "aic": "Akaike's criterion, from the error of the log rate",
    "bic": "The Bayesian criterion, from the error of the log rate",
    "e0_mae": "Mean absolute error of life expectancy at birth",
    "e65_mae": "Mean absolute error of life expectancy at 65",
}


def age_label(data: MortalityData, position: int) -> str:
    age, width = data.ages[position], data.age_widths[position]
    return f"{age}+" if np.isinf(width) else str(age) if width == 1 else f"{age}{DASH}{age + width - 1:.0f}"


def period_label(data: MortalityData, year: int) -> str:
    return str(year) if data.year_step == 1 else f"{year}{DASH}{year + data.year_step - 1}"


def described(metric: str) -> str:
    return f"{_METRICS[metric]} ({metric})" if metric in _METRICS else metric


def span(years: str) -> str:
    first, _, last = years.partition("-")
    return first if last in ("", first) else f"{first}{DASH}{last}"


def number(value: float | None) -> str:
    """Three significant digits, or all that stand before the point."""
    if value is None or not np.isfinite(value):
        return DASH
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:#.3g}").replace("-", MINUS)


def as_spread(value: float) -> str:
    """Two significant digits, written out unless the number is tiny."""
    return np.format_float_positional(value, 2, fractional=False, trim="-") if value >= 1e-6 else f"{value:.2g}"


def decimals(value: float | None, digits: int = 1, sign: str = "") -> str:
    if value is None or not np.isfinite(value):
        return DASH
    return f"{0:.{digits}f}" if round(value, digits) == 0 else f"{value:{sign},.{digits}f}".replace("-", MINUS)


def whole(value: float | None) -> str:
    return decimals(value, 0)


def percent(value: float | None, sign: str = "", digits: int = 0) -> str:
    if value is None or not np.isfinite(value):
        return DASH
    if value < -9.99:
        return f"<{MINUS}999%"
    return "0%" if round(100 * value, digits) == 0 else f"{value:{sign}.{digits}%}".replace("-", MINUS)


def setting(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, ensure_ascii=False)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def some(names: Sequence[str]) -> str:
    """All of a few, or the first of many."""
    cut = _MOST_NAMED - 1
    return listed(names if len(names) <= _MOST_NAMED else [*names[:cut], f"{len(names) - cut} more"])
