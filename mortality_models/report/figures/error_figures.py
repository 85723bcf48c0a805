"""Where the leading rows go wrong, by the sweep's objective: by horizon, by age and by series."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, cycle

import numpy as np

from mortality_models.evaluation.metrics import EXPECTANCY_AGES, skill
from mortality_models.evaluation.scores import Metrics, Scores, score
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Kind, Panel, Trace, on_one_scale
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.report.wording import described, span
from mortality_models.tracking.leaderboard import Leaderboard, Row

# A criterion grows with the number of cells, so it cannot be set side by side for parts of them. Its error can.
_ERROR_WITHIN = {"aic": "mse_log", "bic": "mse_log"}
_DASHES = ((), (7, 4), (1, 3), (8, 4, 1, 4), (3, 6))
# With every row, one whose error is so many times another's would flatten the rest on an even scale.
_RANGE_FOR_LOGS = 10


@dataclass(frozen=True)
class SeriesErrors:
    """The champion's error in one series, and the share of Lee-Carter's that it removes, by part."""

    name: str
    error: dict[str, float]
    skill: dict[str, float]


class ErrorBreakdown:
    """Of the leading rows or of all, on the cells that the leaderboard scores."""

    def __init__(self, stored: StoredSweep) -> None:
        self._stored, plain = stored, stored.board.lee_carter
        self.metric = _ERROR_WITHIN.get(stored.board.objective, stored.board.objective)
        # Life expectancy has no error by age.
        self._metric_by_age = "balanced_deviance" if self.metric in EXPECTANCY_AGES else self.metric
        rows = _every_row(stored.board) if stored.all_rows else _leading_rows(stored.board)
        styles = ((colour, dashes) for dashes in cycle(_DASHES) for colour in colours.MANY)
        pairs = [(row, (colours.GREY, ()) if row == plain else next(styles)) for row in rows]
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
            name="error-by-horizon",
            axis_labels=[("Years ahead", self.metric)],
        )

    def by_age(self) -> Figure:
        return Figure(
            "Error by age",
            f"{described(self._metric_by_age)}, by age",
            self._panels(self._metric_by_age, {key: scores.by_single_age for key, scores in self._scores.items()}),
            "The ages with the largest errors decide the ranking. Check that the gain lies at the ages that "
            "matter to you.",
            name="error-by-age",
            axis_labels=[("Age", self._metric_by_age)],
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
        values = [found[metric] for groups in breakdowns.values() for found in groups.values() if metric in found]
        log = self._stored.all_rows and 0 < _RANGE_FOR_LOGS * min(values, default=0) < max(values, default=0)
        panels = []
        for part in self._stored.parts:
            traces = []
            for row, (colour, dashes) in self._rows:
                if groups := breakdowns.get((row.rank, part)):
                    errors = np.array([metrics.get(metric, np.nan) for metrics in groups.values()])
                    kind: Kind = (
                        "dots" if len(errors) == 1 else "bold" if row == self._stored.board.champion else "line"
                    )
                    label = f"{row.label}, as {row.same_as}" if row.same_as else row.label
                    traces.append(
                        Trace(kind, np.array(list(groups)), errors, colour, label, dashes=dashes * (kind != "dots"))
                    )
            years = span(getattr(self._stored.board, f"{part}_years"))
            panels.append(
                Panel.of(f"{part.capitalize()}, {years}{', log scale' * log}", traces, from_zero=not log, log=log)
            )
        return on_one_scale(panels)


def _every_row(board: Leaderboard) -> list[Row]:
    """The champion is first. It need not rank first, or have a row."""
    return [board.champion, *(row for row in board.rows if row.run_id != board.champion.run_id)]


def _leading_rows(board: Leaderboard) -> list[Row]:
    """The champion, two more, the best on the test years, and plain Lee-Carter. A copy would hide its original."""
    rows = [row for row in _every_row(board) if row is board.champion or not row.same_as]
    leading = [row for row in rows if row != board.lee_carter][:3]
    tested = (row for row in rows if board.objective in row.test)
    best = min(tested, key=lambda row: row.test[board.objective], default=None)
    return [row for row in _every_row(board) if row in (*leading, best, board.lee_carter)]
