"""Reading a stored sweep's ranking, on all its series or on some, and comparing two of its rows."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mortality_models.data.mortality_data import MortalityData, Series
from mortality_models.errors import InputError, MortalityError, suggest
from mortality_models.evaluation.backtest import scores_on_test
from mortality_models.evaluation.comparison import Comparison, yearly_errors, yearly_metric
from mortality_models.evaluation.metrics import with_skill
from mortality_models.evaluation.scores import FoldForecast, Scores, score
from mortality_models.search.experiment import experiment_name
from mortality_models.search.jobs import FORECASTS_FILE, TEST_FORECASTS_FILE
from mortality_models.search.repeats import mean_test, mean_validation
from mortality_models.tracking import leaderboard, ranking
from mortality_models.tracking.leaderboard import Leaderboard, Row
from mortality_models.tracking.records import Trial
from mortality_models.workflows.stored_forecasts import StoredForecasts, require_test_years
from mortality_models.workflows.stores import open_store

if TYPE_CHECKING:
    from mortality_models.tracking.stored_leaderboard import Found

# Before format 3 a family's defaults had no run, and their forecasts lie with its winner.
_DEFAULTS_FORECASTS_FILE = "defaults_forecasts.parquet"


def read_leaderboard(
    experiment: str | Path,
    store: str | Path | None = None,
    *,
    every_trial: bool = False,
    population: str | Sequence[str] = (),
    sex: str | Sequence[str] = (),
    sweep: int | str | None = None,
) -> Leaderboard:
    """The leaderboard of that sweep, or of the latest. With populations or sexes, it ranks on those series alone."""
    run, board, _ = _find(experiment, store, sweep, every_trial)
    if not (population or sex):
        return board
    stored = StoredForecasts(run, board)
    populations, sexes = ([words] if isinstance(words, str) else words for words in (population, sex))
    series = _chosen_series(stored.data, populations, [word.lower() for word in sexes])
    return _SomeSeries(stored, series).ranked(every_trial)


@dataclass(frozen=True)
class RowComparison:
    board: Leaderboard
    # Each one's name and error.
    first: tuple[str, float | None]
    second: tuple[str, float | None]
    metric: str
    result: Comparison


def compare_rows(
    experiment: str | Path,
    first: str,
    second: str,
    store: str | Path | None = None,
    *,
    on: str = "validation",
    sweep: int | str | None = None,
) -> RowComparison:
    """Two rows or trials of that sweep, or of the latest, each by its name or its rank."""
    run, board, _ = _find(experiment, store, sweep, every_trial=False)
    trials, tags, metric = run.trials(), run.tags, yearly_metric(board.objective)
    by_rank = {str(row.rank): row.run_id for row in board.rows}
    ours, theirs = (ranking.find(trials, board.objective, by_rank.get(wanted, wanted)) for wanted in (first, second))
    if ours is theirs:
        raise InputError(f"That compares {ours.name} with itself. Name two rows, such as 1 and 2.")
    if on == "test":
        require_test_years(board)
        stored = StoredForecasts(run, board)
        (ours, steps), (theirs, _) = (_as_on_test(stored, trial) for trial in (ours, theirs))
        tags = tags | {"horizon_steps": str(steps)}
    one, other = ((trial.name, trial.validation.get(metric)) for trial in (ours, theirs))
    return RowComparison(board, one, other, metric, ranking.compared(ours, theirs, tags))


def _as_on_test(stored: StoredForecasts, trial: Trial) -> tuple[Trial, int]:
    """The trial with its errors on the test years in place of those on validation, and that forecast's steps."""
    metric = yearly_metric(stored.board.objective)
    if metric not in trial.test:
        raise InputError(
            f"{trial.name} has no score on the test years, which only each row's best trial gets. Name a row that "
            "has one, or use --on validation."
        )
    by_seed = stored.by_seed(trial, TEST_FORECASTS_FILE)
    scores = (score(stored.data, forecasts, [metric]) for forecasts in by_seed)
    runs = [replace(trial, validation=own.overall, yearly_errors=yearly_errors(own, metric)) for own in scores]
    return mean_validation(runs, metric), by_seed[0][0].fold.steps


def _find(experiment: str | Path, store: str | Path | None, sweep: int | str | None, every_trial: bool) -> "Found":
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.tracking.stored_leaderboard import find

    return find(opened, name, sweep, every_trial=every_trial)


def _chosen_series(data: MortalityData, populations: Sequence[str], sexes: Sequence[str]) -> list[Series]:
    present = {"population": data.populations, "sex": {series.sex for series in data.series}}
    for (what, known), wanted in zip(present.items(), (populations, sexes), strict=True):
        if unknown := [word for word in wanted if word not in known]:
            raise InputError(f"The sweep has no {what} '{unknown[0]}'. {suggest(unknown[0], known)}")
    return [s for s in data.series if s.population in (populations or [s.population]) and s.sex in (sexes or [s.sex])]


class _SomeSeries:
    """Scores the stored forecasts of a leaderboard's rows again."""

    def __init__(self, stored: StoredForecasts, series: list[Series]) -> None:
        self._stored, self._series = stored, series
        self._sweep, self._board, self._data = stored.sweep, stored.board, stored.data
        # Plain Lee-Carter's objective, by the name of a set of scores.
        self._plain: dict[str, float | None] = {}

    def ranked(self, every_trial: bool) -> Leaderboard:
        board, rows = self._board, {row.run_id: row for row in self._board.rows}
        logged = {trial.run_id: trial for trial in self._sweep.trials()}
        trials = [self._tested(self._validated(trial)) for trial in logged.values() if trial.run_id in rows]
        defaults = {t.name: own for t in trials if (own := self._defaults(rows[t.run_id], logged))}
        anew = leaderboard.build(trials, self._sweep.tags, every_trial=every_trial, defaults=defaults)
        named = ", ".join(map(str, self._series)) if len(self._series) <= 4 else f"{len(self._series)} series"
        note = f"Ranked on {named} alone. Settings and champion were chosen on all {len(self._data.series)} series."
        unchanged = ("trials", "trials_planned", "chosen", "kept_share")
        counted = [replace(row, **{key: getattr(rows[row.run_id], key) for key in unchanged}) for row in anew.rows]
        if incumbent := board.incumbent:
            trials.append(self._tested(self._validated(logged[incumbent.run_id])))
            incumbent = leaderboard.incumbent_row(trials[-1], incumbent.name, counted)
        notes = [note, *board.notes]
        board = replace(board, rows=counted, notes=notes, choice_reason="", leader=anew.leader, incumbent=incumbent)
        return board.with_lead_tested(trials, self._sweep.tags)

    def _defaults(self, row: Row, logged: dict[str, Trial]) -> Trial | None:
        if row.defaults_run_name:
            return next((self._validated(t) for t in logged.values() if t.name == row.defaults_run_name), None)
        return self._validated(logged[row.run_id], _DEFAULTS_FORECASTS_FILE) if row.defaults else None

    def _validated(self, trial: Trial, file: str = FORECASTS_FILE) -> Trial:
        objective, runs = self._board.objective, []
        for forecasts in self._stored.by_seed(trial, file):
            scores = score(self._data, forecasts, series=self._series)
            if objective not in scores.overall:
                raise InputError(f"Those series have no {objective} in {self._board.validation_years}. Choose others.")
            validation = self._with_skill(scores, "validation", forecasts)
            runs.append(replace(trial, validation=validation, yearly_errors=yearly_errors(scores, objective)))
        return mean_validation(runs, objective)

    def _tested(self, trial: Trial) -> Trial:
        runs = []
        for (forecast,) in self._stored.by_seed(trial, TEST_FORECASTS_FILE) if trial.test else []:
            calm, whole = scores_on_test(self._data, forecast, self._series)
            with_shocks = self._with_skill(whole, "test_with_shocks", [forecast]) if whole else {}
            runs.append(replace(trial, test=self._with_skill(calm, "test", [forecast]), test_with_shocks=with_shocks))
        return mean_test(runs or [trial], self._board.objective)

    def _with_skill(self, scores: Scores, part: str, like: list[FoldForecast]) -> dict[str, float]:
        if part not in self._plain:
            self._plain[part] = None
            with suppress(InputError, MortalityError):
                plain = self._stored.of_lee_carter(
                    FORECASTS_FILE if part == "validation" else TEST_FORECASTS_FILE, like
                )
                found = score(self._data, plain, with_shocks=part == "test_with_shocks", series=self._series)
                self._plain[part] = found.overall.get(self._board.objective)
        return with_skill(scores.overall, self._board.objective, self._plain[part])
