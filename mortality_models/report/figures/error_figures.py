"""Where the leading rows go wrong, by the sweep's objective: by horizon, by age and by series."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mortality_models.evaluation.metrics import EXPECTANCY_AGES, skill
from mortality_models.evaluation.scores import Metrics, Scores, score
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Kind, Panel, Trace, on_one_scale
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.report.wording import described, span
from mortality_models.tracking.leaderboard import Row

# A criterion grows with the number of cells, so it cannot be set side by side for parts of them. Its error can.
_ERROR_WITHIN = {"aic": "mse_log", "bic": "mse_log"}


@dataclass(frozen=True)
class SeriesErrors:
    """The champion's error in one series, and the share of Lee-Carter's that it removes, by part."""

    name: str
    error: dict[str, float]
    skill: dict[str, float]


class ErrorBreakdown:
    """Of the first three rows and plain Lee-Carter, on the cells that the leaderboard scores."""

    def __init__(self, stored: StoredSweep) -> None:
        self._stored, plain = stored, stored.board.lee_carter
        self.metric = _ERROR_WITHIN.get(stored.board.objective, stored.board.objective)
        # Life expectancy has no error by age.
        self._metric_by_age = "balanced_deviance" if self.metric in EXPECTANCY_AGES else self.metric
        # The champion need not rank first, and a copy's line would hide its original's.
        champion = stored.board.champion
        others = [row for row in stored.board.rows if row.run_id != champion.run_id and not row.same_as]
        rows = [row for row in [champion, *others] if row != plain][:3]
        pairs = [*zip(rows, colours.DISTINCT, strict=False), *([(plain, colours.GREY)] if plain else [])]
        self._rows = sorted(pairs, key=lambda pair: pair[0].rank)
        # All seeds' cells together give the mean over the seeds.
        self._scores: dict[tuple[int, str], Scores] = {
            (row.rank, part): score(
                stored.data, [*chain(*stored.forecasts(row, part))], {self.metric, self._metric_by_age}
            )
            for row, _ in self._rows
            for part in stored.parts
            if getattr(row, part)
        }

    def by_horizon(self) -> Figure:
        return Figure(
            "Error by horizon",
            f"{described(self.metric)}, by years ahead",
            self._panels(self.metric, {key: scores.by_horizon for key, scores in self._scores.items()}),
            "Error at the left edge comes from noise and from where the forecast starts. Its rise to the right comes "
            "from the trend. Lines that cross mean that the best model depends on how far ahead you look.",
        )

    def by_age(self) -> Figure:
        return Figure(
            "Error by age",
            f"{described(self._metric_by_age)}, by age",
            self._panels(self._metric_by_age, {key: scores.by_single_age for key, scores in self._scores.items()}),
            "The ages with the largest errors decide the ranking. Check that the gain lies at the ages that "
            "matter to you.",
        )

    def by_series(self) -> list[SeriesErrors]:
        board, found = self._stored.board, []
        for name in map(str, self._stored.data.series):
            own, plain = (self._in_series(row, name) for row in (board.champion, board.lee_carter))
            found.append(SeriesErrors(name, own, {part: skill(own[part], plain[part]) for part in own}))
        return found

    def _in_series(self, row: Row | None, name: str) -> dict[str, float]:
        scores = {part: self._scores.get((row.rank, part)) if row else None for part in self._stored.parts}
        return {p: s.by_series.get(name, {}).get(self.metric, np.nan) if s else np.nan for p, s in scores.items()}

    def _panels(self, metric: str, breakdowns: Mapping[tuple[int, str], Mapping[int, Metrics]]) -> list[Panel]:
        panels = []
        for part in self._stored.parts:
            traces = []
            for row, colour in self._rows:
                if groups := breakdowns.get((row.rank, part)):
                    errors = np.array([metrics.get(metric, np.nan) for metrics in groups.values()])
                    kind: Kind = (
                        "dots" if len(errors) == 1 else "bold" if row == self._stored.board.champion else "line"
                    )
                    traces.append(Trace(kind, np.array(list(groups)), errors, colour, row.label))
            years = span(getattr(self._stored.board, f"{part}_years"))
            panels.append(Panel.of(f"{part.capitalize()}, {years}", traces, from_zero=True))
        return on_one_scale(panels)
