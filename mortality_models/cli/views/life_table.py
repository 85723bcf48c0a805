"""A few ages of some life tables, for the terminal."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from mortality_models.cli.views.output import heading, show, table
from mortality_models.models.basis.long_run import LongRun
from mortality_models.models.fit import Fit

_AGES, _AGES_FOR_MANY, _MANY_TABLES = (0, 1, 10, 20, 30, 40, 50, 60, 65, 70, 80, 90, 100), (0, 65), 4


def print_life_tables(
    frame: pd.DataFrame,
    ages: Sequence[int] | None,
    level: float,
    interest: float | None,
    fit: Fit | None,
) -> None:
    when = "cohort" if "cohort" in frame else "year"
    keys = ["population", "sex", when]
    is_first = ~frame.duplicated(keys)
    wanted = ages or (_AGES if is_first.sum() <= _MANY_TABLES else _AGES_FOR_MANY)
    shown = frame[np.any([_holds(frame, age) for age in wanted], axis=0) | (is_first & (not ages))]
    measures = {"expectancy": "Expectancy"} | ({} if interest is None else {"annuity": "Annuity"})
    has_bounds = frame["expectancy_lower"].notna().any()
    headers = ["Born" if when == "cohort" else "Year", "Age", "q", "Survivors"]
    for title in measures.values():
        headers += [title, f"{100 * level:g}%"] if has_bounds else [title]
    parts: list[RenderableType] = []
    for (population, sex), own in shown.groupby(["population", "sex"], sort=False):
        rows = [
            ["" if repeated else str(row[when]), *_cells(row, list(measures), has_bounds)]
            for row, repeated in zip(own.to_dict("records"), own.duplicated(when), strict=True)
        ]
        parts += [heading(f"{population} {sex}: {when.replace('year', 'period')} life table"), table(headers, rows)]
    notes = ["* The rate is not in the data: it is interpolated, or from Kannisto's curve."]
    notes = notes if (shown["kind"] == "filled").any() else []
    if interest is not None:
        notes.append(f"The annuity pays 1 a year in advance for life, valued at {100 * interest:g}% interest.")
    if fit and (long_run := fit.basis.step(LongRun)):
        notes.append(f"The long-term improvement is {long_run.summary(fit.data)}.")
    show(*parts, *([Text("\n".join(notes), "dim")] if notes else []))


def _holds(frame: pd.DataFrame, age: int) -> pd.Series:
    return (frame["age"] <= age) & (age < frame["age"] + frame["age_width"].astype(float).fillna(np.inf))


def _cells(row: dict[Any, Any], measures: list[str], has_bounds: bool) -> list[str]:
    age, width = row["age"], row["age_width"]
    label = f"{age}+" if pd.isna(width) else f"{age}" if width == 1 else f"{age}-{age + width - 1}"
    cells = [label, f"{'*' * (row['kind'] == 'filled')}{row['q']:.5f}", f"{row['survivors']:,.0f}"]
    for name in measures:
        lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
        cells += [f"{row[name]:.2f}", "" if math.isnan(lower) else f"{lower:.2f}-{upper:.2f}"][: 1 + has_bounds]
    return cells
