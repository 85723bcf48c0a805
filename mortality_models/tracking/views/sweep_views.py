"""What a sweep's views show, worked out from its runs, so that a sweep of any release has them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from mlflow.entities import Run

from mortality_models.evaluation.metrics import METRICS
from mortality_models.tracking.records import ENSEMBLE, SCORE_PREFIXES, Trial
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.tracking.trial_runs import FIRST_FOLD_PREFIX, TRIAL_NUMBER, trial_of
from mortality_models.tracking.views import charts

View = dict[str, Any]
_LOSSES = ("train_loss", "held_out_loss")
# The UI charts the first 10 rows, the first 20 or all.
_ROWS_CHARTED = {10: "FIRST_10_RUNS", 20: "FIRST_20_RUNS"}


@dataclass(frozen=True)
class _Row:
    trial: Trial
    params: dict[str, str]
    metrics: dict[str, float]

    @classmethod
    def of(cls, run: Run) -> "_Row":
        return cls(trial_of(run), run.data.params, run.data.metrics)

    @property
    def is_searched(self) -> bool:
        trial = self.trial
        return bool(trial.point) and not (
            trial.baseline or trial.is_incumbent or trial.seeds or trial.family == ENSEMBLE
        )

    @property
    def searched(self) -> list[str]:
        return [name for key in self.trial.point if (name := key.partition("[")[0]) in self.params]


class SweepViews:
    def __init__(self, sweep: SweepRun) -> None:
        self._objective, self._filter = sweep.tags["objective"], f"tags.sweep = '{sweep.tags['sweep']}'"
        self._rows = sorted(map(_Row.of, sweep.runs()), key=lambda row: row.trial.order(self._objective))
        self._logged = {metric for row in self._rows for metric in row.metrics}
        # A sweep that still runs will log more.
        self._metrics = {*self._logged, *sweep.metrics}
        self._metrics |= {prefix + name for prefix in SCORE_PREFIXES.values() for name in METRICS}
        # The searched families, best first.
        self.families: dict[str, list[_Row]] = {}
        for row in self._rows:
            if row.is_searched:
                self.families.setdefault(row.trial.family, []).append(row)

    @property
    def order(self) -> dict[str, str]:
        """The part of the whole sweep's view that a link can carry."""
        return {"searchFilter": self._filter, "orderByKey": f"metrics.`val_{self._objective}`"}

    def whole(self) -> View:
        """Its charts reach down to the best network, so that there is a loss to see."""
        network = next((place for place, row in enumerate(self._rows) if _LOSSES[0] in row.metrics), 0)
        charted = next((mode for count, mode in _ROWS_CHARTED.items() if network < count), "SHOW_ALL")
        return self._view(self._rows, self.families, ["tags.`family`", "tags.`state`"]) | {"runsHiddenMode": charted}

    def of_family(self, family: str) -> View:
        rows = [row for row in self._rows if row.trial.family == family and not row.trial.baseline]
        quote = '"' if "'" in family else "'"
        own = f"{self._filter} AND tags.family = {quote}{family}{quote} AND tags.baseline = 'false'"
        return self._view(rows, [family], ["tags.`state`"]) | {"searchFilter": own, "runsHiddenMode": "SHOW_ALL"}

    def _view(self, rows: Sequence[_Row], families: Collection[str], tags: Sequence[str]) -> View:
        validation, test = f"val_{self._objective}", f"test_{self._objective}"
        searched = dict.fromkeys(name for family in families for row in self.families[family] for name in row.searched)
        first_fold = [self._first_fold] if self._compared_on(rows) == self._first_fold else []
        scores = {f"metrics.`{name}`": 55 + 7 * len(name) for name in (validation, test, *first_fold, "val_skill")}
        settings = {f"params.`{name}`": max(45 + 7 * len(name), 90) for name in searched}
        columns = [*scores, *settings, *tags, "metrics.`fit_seconds`", "attributes.`Dataset`"]
        table = {"selectedColumns": columns, "columnOrder": columns, "columnWidths": scores | settings}
        return self.order | {"orderByAsc": True} | table | charts.laid_out(self._charts(rows, families), self._metrics)

    def _charts(self, rows: Sequence[_Row], families: Collection[str]) -> dict[str, list[charts.Chart]]:
        validation, logged = f"val_{self._objective}", {metric for row in rows for metric in row.metrics}
        losses = [name for name in _LOSSES if name in logged]
        # Earlier releases did not log a trial's number.
        by_trial = charts.scatter(TRIAL_NUMBER, validation) if TRIAL_NUMBER in logged else charts.bars(validation)
        sections = {
            "Errors, and the loss by epoch" if losses else "Errors": [
                by_trial,
                charts.lines(f"{validation}_by_horizon"),
                *([charts.lines(*losses)] if losses else []),
                charts.bars(f"test_{self._objective}"),
            ]
        }
        for family in families:
            own = self.families[family]
            metric = self._compared_on(own)
            if axes := _axes([row for row in own if metric in row.metrics]):
                # The chart cannot be told a family: it draws every run that has these settings.
                name = "Settings" if len(families) == 1 else f"Runs with the settings that were searched for {family}"
                return sections | {name: [charts.parallel_coordinates(axes, metric)]}
        return sections

    @property
    def _first_fold(self) -> str:
        return FIRST_FOLD_PREFIX + self._objective

    def _compared_on(self, rows: Sequence[_Row]) -> str:
        """The score that pruned trials have too, if there are any."""
        is_pruned = any(row.trial.state == "pruned" and self._first_fold in row.metrics for row in rows)
        return self._first_fold if is_pruned else f"val_{self._objective}"


def _axes(rows: Sequence[_Row]) -> list[str]:
    """The searched settings that keep every row in a parallel coordinates chart.

    It drops a run that lacks a setting, and one with a word such as `null` where others have numbers.
    """
    axes = []
    for name in dict.fromkeys(name for row in rows for name in row.searched):
        values = {row.params.get(name) for row in rows}
        if None not in values and len(values) > 1 and len(set(map(_is_number, values))) == 1:
            axes.append(name)
    return axes


def _is_number(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
