"""One sweep's rows, scored by group, by year and overall."""

from dataclasses import dataclass

import pandas as pd

from mortality_models.errors import InputError
from mortality_models.evaluation.comparison import yearly_errors
from mortality_models.evaluation.scores import Scores, breakdown, score
from mortality_models.tracking.leaderboard import Row
from mortality_models.workflows.stored_forecasts import FILES, StoredForecasts

# Stands among the groups for all of them together. No group has an empty name.
OVERALL = ""


@dataclass(frozen=True)
class RowScores:
    row: Row
    # Shaped (seed, group).
    cells: pd.DataFrame
    # The mean over the seeds, by calendar year. For `skill` it is the objective, as a share of Lee-Carter's.
    yearly: pd.Series
    # The periods that one forecast covers.
    steps: int


def rescore(stored: StoredForecasts, by: str, on: str, metric: str) -> dict[str, RowScores]:
    """By the label of each row that has the metric in those years."""
    board, found, plain = stored.board, {}, None
    error = board.objective if metric == "skill" else metric

    def cells_of(scores: Scores) -> dict[str, float]:
        return breakdown(scores, by, error) | {OVERALL: scores.overall[error]}

    for row in (row for row in board.rows if getattr(row, on)):
        by_seed = stored.by_seed(row, FILES[on])
        scores = [score(stored.data, forecasts, [error]) for forecasts in by_seed]
        if not all(error in own.overall for own in scores):
            continue
        cells = pd.DataFrame(map(cells_of, scores))
        yearly = pd.DataFrame(dict(yearly_errors(own, error)) for own in scores).mean()
        if metric == "skill":
            plain = plain or cells_of(score(stored.data, stored.of_lee_carter(FILES[on], by_seed[0]), [error]))
            cells = 1 - cells / pd.Series(plain).where(lambda errors: errors > 0)
            yearly /= plain[OVERALL] or 1
        found[row.label] = RowScores(row, cells, yearly, by_seed[0][0].fold.steps)
    if not found:
        cure = (
            f"Choose another --metric, such as {board.objective}" if error != board.objective else "Use --on validation"
        )
        raise InputError(f"No row of '{board.experiment}' has {metric} in the {on} years. {cure}.")
    return found
