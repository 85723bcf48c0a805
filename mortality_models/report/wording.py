"""How the report writes names, numbers and settings."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import MortalityData
from mortality_models.tracking.leaderboard import Row

MINUS, DASH = "\N{MINUS SIGN}", "\N{EN DASH}"


def name_of_row(row: Row) -> str:
    """A searched Lee-Carter must not be taken for the plain one that everything is measured against."""
    if row.baseline:
        return f"{row.name} (baseline)"
    return f"{row.name} (tuned)" if row.name == "lee_carter" else row.name


def age_label(data: MortalityData, position: int) -> str:
    age, width = data.ages[position], data.age_widths[position]
    return f"{age}+" if np.isinf(width) else str(age) if width == 1 else f"{age}{DASH}{age + width - 1:.0f}"


def period_label(data: MortalityData, year: int) -> str:
    return str(year) if data.year_step == 1 else f"{year}{DASH}{year + data.year_step - 1}"


def span(years: str) -> str:
    first, _, last = years.partition("-")
    return first if last in ("", first) else f"{first}{DASH}{last}"


def number(value: float | None) -> str:
    """Three significant digits, or all that stand before the point."""
    if value is None or not np.isfinite(value):
        return DASH
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:#.3g}").replace("-", MINUS)


def tenths(value: float) -> str:
    return f"{value:.1f}" if np.isfinite(value) else DASH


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
