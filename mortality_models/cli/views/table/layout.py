"""What Markdown and LaTeX both show: the columns, each number's digits, and which are bold."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mortality_models.evaluation.metrics import OBJECTIVES
from mortality_models.workflows.table.model_table import ModelTable, ranks
from mortality_models.workflows.table.rescoring import OVERALL

_DIGITS, _MOST_DECIMALS, _LARGEST = 3, 6, 1e6


class Cell(NamedTuple):
    # Empty where there is no value.
    value: str
    spread: str = ""
    is_best: bool = False
    in_set: bool = False


class Column(NamedTuple):
    heading: str
    cells: list[Cell]


@dataclass(frozen=True)
class Layout:
    labels: list[str]
    groups: list[Column]
    # The overall score, the mean rank and the confidence set.
    summary: list[Column]
    # By row, from 1: the number of its remark, or 0 if it has none.
    marks: list[int]
    remarks: list[str]
    notes: list[str]

    @classmethod
    def of(cls, table: ModelTable) -> "Layout":
        places = ranks(table.means, table.metric)
        scores = {
            group: _cells(own, table.spreads[group], places[group], _number_format(own, table.metric))
            for group, own in table.means.items()
        }
        mean_ranks = _cells(table.mean_ranks, table.mean_ranks * math.nan, table.mean_ranks, ".2f")
        summary = [Column("Mean" if table.is_set else "Overall", scores.pop(OVERALL)), Column("Mean rank", mean_ranks)]
        key = ["Bold marks the best of a column."]
        if table.spreads.notna().any(axis=None):
            seeds = " or ".join(map(str, sorted({count for count in table.seeds if count > 1})))
            key.append(f"A score with ± is the mean and standard deviation over {seeds} seeds.")
        if table.p_values.notna().any():
            pairs = zip(table.p_values, table.in_set.fillna(False), strict=True)
            summary.append(
                Column(
                    "MCS p",
                    [Cell("<0.001" if p < 0.001 else _text(p, ".3f"), in_set=bool(inside)) for p, inside in pairs],
                )
            )
            key.append("A star marks the rows in the model confidence set.")
        remarks = [text for text in dict.fromkeys(table.remarks) if text]
        marks = [remarks.index(text) + 1 if text else 0 for text in table.remarks]
        groups = [Column(group, cells) for group, cells in scores.items()]
        sentences = [f"{text[0].upper()}{text[1:]}." for text in remarks]
        return cls(list(table.means.index), groups, summary, marks, sentences, [" ".join(key), *table.notes])


def _cells(values: pd.Series, spreads: pd.Series, places: pd.Series, form: str) -> list[Cell]:
    """A value that reads the same as the best is bold too."""
    best = {_text(value, form) for value in values[places == places.min()]}
    texts = (
        (_text(value, form), _text(spread, _of_spread(form))) for value, spread in zip(values, spreads, strict=True)
    )
    return [Cell(value, spread, value in best) for value, spread in texts]


def _number_format(values: pd.Series, metric: str) -> str:
    """A column has one number of decimals: enough for three digits of its smallest error."""
    if metric not in OBJECTIVES:
        return ".4f" if metric == "r2" else ".3f"
    smallest = values[values > 0].min()
    decimals = _DIGITS if math.isnan(smallest) else _DIGITS - 1 - math.floor(math.log10(smallest))
    return f".{_DIGITS - 1}e" if decimals > _MOST_DECIMALS else f".{max(decimals, 0)}f"


def _of_spread(form: str) -> str:
    return ".1e" if form.endswith("e") else form


def _text(value: float, form: str) -> str:
    if math.isnan(value):
        return ""
    text = format(value, f"z{form}" if abs(value) < _LARGEST else f".{_DIGITS - 1}e")
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
