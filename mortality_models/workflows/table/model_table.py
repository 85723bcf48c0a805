"""A table of models by some dimension, apart from how it is written."""

from dataclasses import dataclass

import pandas as pd

from mortality_models.evaluation.confidence_set import in_set
from mortality_models.evaluation.metrics import badness
from mortality_models.workflows.table.rescoring import OVERALL


@dataclass(frozen=True)
class ModelTable:
    by: str
    on: str
    metric: str
    # Whether each population was swept separately.
    is_set: bool
    # Shaped (row, group), with the best row first and OVERALL last: the means over seeds, and the standard deviations.
    means: pd.DataFrame
    spreads: pd.DataFrame
    # By row. A row that takes no part has NaN for its rank and its p-value in the model confidence set.
    mean_ranks: pd.Series
    p_values: pd.Series
    seeds: pd.Series
    remarks: pd.Series
    caption: str
    # What a reader of the table must know, and what only its maker must.
    notes: list[str]
    warnings: list[str]
    sweep_notes: list[str]

    @property
    def groups(self) -> list[str]:
        return [group for group in self.means.columns if group != OVERALL]

    @property
    def in_set(self) -> pd.Series:
        return pd.Series(in_set(self.p_values.to_numpy()), self.p_values.index, "boolean").mask(self.p_values.isna())

    def to_frame(self) -> pd.DataFrame:
        summary = {
            "overall": self.means[OVERALL],
            "mean_rank": self.mean_ranks,
            "mcs_p_value": self.p_values,
            "in_mcs": self.in_set,
            "seeds": self.seeds,
            "remark": self.remarks,
        }
        taken, names = {"model", "overall_sd", *summary}, {}
        for group in self.groups:
            # A population may have the name of another column.
            name = group
            while {name, f"{name}_sd"} & taken:
                name += f" ({self.by})"
            names[group] = name
            taken |= {name, f"{name}_sd"}
        means = {name: self.means[group] for group, name in names.items()}
        spreads = {f"{name}_sd": self.spreads[group] for group, name in (names | {OVERALL: "overall"}).items()}
        frame = pd.DataFrame(means | summary | spreads).rename_axis("model")
        frame.attrs = {"metric": self.metric, "on": self.on, "groups": list(names.values())}
        frame.attrs["notes"] = [self.caption, *self.notes, *self.sweep_notes]
        return frame


def ranks(means: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Within each column, from 1 for the best. Rows that differ by rounding alone share their mean rank."""
    return means.map(lambda value: float(f"{badness(metric, value):.9g}")).rank()
