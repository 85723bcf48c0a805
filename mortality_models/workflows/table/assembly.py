"""From each sweep's scores to one table: means over populations, ranks and the model confidence set."""

import re
from collections.abc import Mapping
from math import ceil, nan
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortality_models.evaluation import confidence_set
from mortality_models.evaluation.metrics import OBJECTIVES
from mortality_models.workflows.table import wording
from mortality_models.workflows.table.model_table import ModelTable, ranks
from mortality_models.workflows.table.rescoring import OVERALL, RowScores

if TYPE_CHECKING:
    from mortality_models.workflows.table.source import Source

# By population or experiment, and then by row.
Scored = Mapping[str, Mapping[str, RowScores]]


def assemble(source: "Source", scored: Scored, by: str, on: str, metric: str) -> ModelTable:
    labels = list(dict.fromkeys(row.label for one in source.sweeps.values() for row in one.board.rows))
    cells = {
        group: [_mean_and_spread([own.get(label) for own in sweeps], group) for label in labels]
        for group, sweeps in _groups(scored, by).items()
    }
    means, spreads = (pd.DataFrame({g: [cell[n] for cell in own] for g, own in cells.items()}, labels) for n in (0, 1))
    order = ranks(means, metric)[OVERALL].sort_values(kind="stable").index
    means, spreads = means.loc[order], spreads.loc[order]
    # Only rows that were scored everywhere compete, or a row could win by missing the hard populations.
    whole = means.dropna(subset=[OVERALL]).drop(columns=OVERALL).dropna(axis="columns")
    p_values, about_the_set = _confidence_set(scored, list(whole.index), metric)
    rows = {label: {key: own[label].row for key, own in scored.items() if label in own} for label in order}
    return ModelTable(
        by,
        on,
        metric,
        source.is_set,
        means,
        spreads,
        mean_ranks=ranks(whole, metric).mean(axis="columns").reindex(order),
        p_values=pd.Series(p_values, order, float),
        seeds=pd.Series({label: max((row.repeats for row in own.values()), default=0) for label, own in rows.items()}),
        remarks=pd.Series({label: wording.remark(own, source, metric) for label, own in rows.items()}),
        caption=wording.caption(source, by, on, metric),
        notes=[*wording.notes(source, on, has_gaps=len(whole) < len(means)), about_the_set],
        warnings=source.warnings,
        sweep_notes=source.sweep_notes,
    )


def _groups(scored: Scored, by: str) -> dict[str, list[Mapping[str, RowScores]]]:
    """In the table's order, each with the sweeps that have it."""
    groups: dict[str, list[Mapping[str, RowScores]]] = {}
    for own in scored.values():
        for group in dict.fromkeys(group for scores in own.values() for group in scores.cells.columns):
            groups.setdefault(group, []).append(own)
    names = [group for group in groups if group != OVERALL]
    if by in ("horizon", "age"):
        names.sort(key=lambda name: [int(number) for number in re.findall(r"\d+", name)])
    return {name: groups[name] for name in [*names, OVERALL]}


def _mean_and_spread(scores: list[RowScores | None], group: str) -> tuple[float, float]:
    """Of one row, with each sweep counting equally. The spread is that of this mean over the seeds."""
    found = [own.cells[group].to_numpy() for own in scores if own and group in own.cells]
    if len(found) < len(scores):
        return nan, nan
    seeds = min((len(own) for own in found if len(own) > 1), default=0)
    spread = np.mean([np.resize(own, seeds) for own in found], axis=0).std(ddof=1) if seeds else nan
    return fmean(own.mean() for own in found), float(spread)


def _confidence_set(scored: Scored, labels: list[str], metric: str) -> tuple[dict[str, float], str]:
    """The rows' p-values, and a note on how they came about or why there are none."""
    if metric not in (*OBJECTIVES, "skill"):
        return {}, f"There is no model confidence set, as {metric} is not an error that is best when lowest."
    if len(labels) < 2:
        return {}, "There is no model confidence set, as it takes two rows that were scored everywhere."
    each = [pd.DataFrame({label: own[label].yearly for label in labels}).dropna() for own in scored.values()]
    errors = pd.concat(each).groupby(level=0).mean()
    # Populations whose years are staggered have more years between them, but no more forecasts each.
    own_years = fmean(map(len, each))
    if own_years < confidence_set.FEWEST_YEARS:
        return {}, wording.too_few_years(int(own_years))
    horizon = ceil(max(own[labels[0]].steps for own in scored.values()) * len(errors) / own_years)
    found = confidence_set.p_values(errors.to_numpy(), horizon)
    inside = confidence_set.in_set(found).tolist()
    # The labels are in order, best first.
    has_holes = inside != sorted(inside, reverse=True)
    return dict(zip(labels, found, strict=True)), wording.about_the_set(len(errors), horizon, has_holes=has_holes)
