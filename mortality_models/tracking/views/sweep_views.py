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
        # A user may have nested runs of their own in the sweep.
        rows = (_Row.of(run) for run in sweep.runs() if "settings_key" in run.data.tags)
        self._rows = sorted(rows, key=lambda row: row.trial.order(self._objective))
        self._metrics = {*sweep.metrics, *(metric for row in self._rows for metric in row.metrics)}
        # A sweep that still runs will log more.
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
        charted = "FIRST_20_RUNS" if network < 20 else "SHOW_ALL"
        return self._view(self._rows, self.families, ["tags.`family`", "tags.`state`"]) | {"runsHiddenMode": charted}

    def of_family(self, family: str) -> View:
        rows = [row for row in self._rows if row.trial.family == family and not row.trial.baseline]
        quote = '"' if "'" in family else "'"
        own = f"{self._filter} AND tags.family = {quote}{family}{quote} AND tags.baseline = 'false'"
        return self._view(rows, [family], ["tags.`state`"]) | {"searchFilter": own, "runsHiddenMode": "SHOW_ALL"}

    def _view(self, rows: Sequence[_Row], families: Collection[str], tags: Sequence[str]) -> View:
        searched = (name for family in families for row in self.families[family] for name in row.searched)
        leading = {f"metrics.`{name}`": name for name in (f"val_{self._objective}", f"test_{self._objective}")}
        leading |= {f"params.`{name}`": name for name in searched}
        further = [f"metrics.`{name}`" for name in (self._compared_on(rows), "val_skill", "fit_seconds")]
        columns = list(dict.fromkeys([*leading, *further, *tags, "attributes.`Dataset`"]))
        # In pixels, so that each heading can be read.
        widths = {column: max(55 + 7 * len(name), 90) for column, name in leading.items()}
        table = {"orderByAsc": True, "selectedColumns": columns, "columnOrder": columns, "columnWidths": widths}
        return self.order | table | charts.laid_out(self._charts(rows, families), self._metrics)

    def _charts(self, rows: Sequence[_Row], families: Collection[str]) -> dict[str, list[charts.Chart]]:
        validation, logged = f"val_{self._objective}", {metric for row in rows for metric in row.metrics}
        losses = [name for name in _LOSSES if name in logged]
        # Earlier releases did not log a trial's number.
        is_numbered = TRIAL_NUMBER in logged or not rows
        by_trial = self._compared_on(rows) if len(families) == 1 else validation
        # A single family has one winner, and nothing to set it against on the test years.
        parts = ("val",) if len({row.trial.row for row in rows}) == 1 else ("val", "test")
        sections = {
            "Errors, and the loss by epoch" if losses else "Errors": [
                charts.scatter(TRIAL_NUMBER, by_trial) if is_numbered else charts.bars(validation),
                *([_lines(rows, *losses)] if losses else []),
                *(_lines(rows, f"{part}_{self._objective}_by_horizon") for part in parts),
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


def _lines(rows: Sequence[_Row], *metrics: str) -> charts.Chart:
    """One diverging trial would flatten all others on a linear scale, but a user's own loss may be negative."""
    return charts.lines(metrics, log=all(row.metrics.get(name, 1) > 0 for row in rows for name in metrics))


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
