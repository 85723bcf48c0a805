"""Reading a stored sweep's ranking, on all its series or on some, and comparing two of its rows."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mortality_models.data.mortality_data import MortalityData, Series
from mortality_models.data.shocks import by_thresholds
from mortality_models.data.source import load
from mortality_models.errors import InputError, MortalityError, suggest
from mortality_models.evaluation.backtest import fit_folds, forecast_fold, scores_on_test
from mortality_models.evaluation.comparison import Comparison, yearly_errors, yearly_metric
from mortality_models.evaluation.forecast_table import from_parquet
from mortality_models.evaluation.metrics import with_skill
from mortality_models.evaluation.scores import FoldForecast, Scores, score
from mortality_models.models.catalog import create_model
from mortality_models.search.experiment import experiment_name, stored_experiment
from mortality_models.search.jobs import FORECASTS_FILE, TEST_FORECASTS_FILE
from mortality_models.search.repeats import file_of_repeat, mean_test, mean_validation
from mortality_models.tracking import leaderboard, ranking
from mortality_models.tracking.leaderboard import Leaderboard, Row
from mortality_models.tracking.records import Trial
from mortality_models.workflows.stores import open_store

if TYPE_CHECKING:
    from mortality_models.tracking.sweep_run import SweepRun

# Before format 3 a family's defaults had no run, and their forecasts lie with its winner.
_DEFAULTS_FORECASTS_FILE = "defaults_forecasts.parquet"


def read_leaderboard(
    experiment: str | Path,
    store: str | Path | None = None,
    *,
    every_trial: bool = False,
    population: str | Sequence[str] = (),
    sex: str | Sequence[str] = (),
) -> Leaderboard:
    """The leaderboard of the experiment's latest sweep. With populations or sexes, it ranks on those series alone."""
    sweep, board = _latest(experiment, store, every_trial)
    if not (population or sex):
        return board
    data = _data_of(sweep)
    populations, sexes = ([words] if isinstance(words, str) else words for words in (population, sex))
    series = _chosen_series(data, populations, [word.lower() for word in sexes])
    return _SomeSeries(sweep, board, data, series).ranked(every_trial)


@dataclass(frozen=True)
class RowComparison:
    board: Leaderboard
    first: Trial
    second: Trial
    metric: str
    result: Comparison


def compare_rows(experiment: str | Path, first: str, second: str, store: str | Path | None = None) -> RowComparison:
    """Two rows or trials of the experiment's latest sweep, each by its name or its rank."""
    sweep, board = _latest(experiment, store, every_trial=False)
    trials = sweep.trials()
    by_rank = {str(row.rank): row.run_id for row in board.rows}
    ours, theirs = (ranking.find(trials, board.objective, by_rank.get(wanted, wanted)) for wanted in (first, second))
    if ours is theirs:
        raise InputError(f"That compares {ours.name} with itself. Name two rows, such as 1 and 2.")
    result = ranking.compared(ours, theirs, sweep.tags)
    return RowComparison(board, ours, theirs, yearly_metric(board.objective), result)


def _latest(experiment: str | Path, store: str | Path | None, every_trial: bool) -> tuple["SweepRun", Leaderboard]:
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.tracking.stored_leaderboard import latest

    return latest(opened, name, every_trial=every_trial)


def _data_of(sweep: "SweepRun") -> MortalityData:
    """From the version that the sweep left, which keeps it. An unfinished sweep has only the original files."""
    from mortality_models.tracking.registry import Registry
    from mortality_models.tracking.sweep_run import EXPERIMENT_FILE

    spec = sweep.parsed(EXPERIMENT_FILE, stored_experiment).data
    if "version" in sweep.tags:
        registry = Registry(sweep.store, sweep.tags["experiment"])
        data = registry.load(registry.version(int(sweep.tags["version"]))).data
    else:
        data = load(spec)
    if data.fingerprint != sweep.tags["data_fingerprint"]:
        raise InputError(
            "The data has changed since this sweep, so its forecasts cannot be scored again. Sweep anew, or leave "
            "out --population and --sex."
        )
    return by_thresholds(replace(data, shock_rule=spec.shock_rule), sweep.format < 3)


def _chosen_series(data: MortalityData, populations: Sequence[str], sexes: Sequence[str]) -> list[Series]:
    present = {"population": data.populations, "sex": {series.sex for series in data.series}}
    for (what, known), wanted in zip(present.items(), (populations, sexes), strict=True):
        if unknown := [word for word in wanted if word not in known]:
            raise InputError(f"The sweep has no {what} '{unknown[0]}'. {suggest(unknown[0], known)}")
    return [s for s in data.series if s.population in (populations or [s.population]) and s.sex in (sexes or [s.sex])]


class _SomeSeries:
    """Scores the stored forecasts of a leaderboard's rows again."""

    def __init__(self, sweep: "SweepRun", board: Leaderboard, data: MortalityData, series: list[Series]) -> None:
        self._sweep, self._board, self._data, self._series = sweep, board, data, series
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
        for position in range(trial.repeats):
            forecasts = self._forecasts(file_of_repeat(file, position), trial.run_id)
            scores = score(self._data, forecasts, series=self._series)
            if objective not in scores.overall:
                raise InputError(f"Those series have no {objective} in {self._board.validation_years}. Choose others.")
            validation = self._with_skill(scores, "validation", forecasts)
            runs.append(replace(trial, validation=validation, yearly_errors=yearly_errors(scores, objective)))
        return mean_validation(runs, objective)

    def _tested(self, trial: Trial) -> Trial:
        runs = []
        for position in range(trial.repeats if trial.test else 0):
            (forecast,) = self._forecasts(file_of_repeat(TEST_FORECASTS_FILE, position), trial.run_id)
            calm, whole = scores_on_test(self._data, forecast, self._series)
            with_shocks = self._with_skill(whole, "test_with_shocks", [forecast]) if whole else {}
            runs.append(replace(trial, test=self._with_skill(calm, "test", [forecast]), test_with_shocks=with_shocks))
        return mean_test(runs or [trial], self._board.objective)

    def _with_skill(self, scores: Scores, part: str, like: list[FoldForecast]) -> dict[str, float]:
        if part not in self._plain:
            self._plain[part] = None
            with suppress(InputError, MortalityError):
                plain = self._lee_carter(FORECASTS_FILE if part == "validation" else TEST_FORECASTS_FILE, like)
                found = score(self._data, plain, with_shocks=part == "test_with_shocks", series=self._series)
                self._plain[part] = found.overall.get(self._board.objective)
        return with_skill(scores.overall, self._board.objective, self._plain[part])

    def _lee_carter(self, file: str, like: list[FoldForecast]) -> list[FoldForecast]:
        if row := self._board.lee_carter:
            return self._forecasts(file, row.run_id)
        folds = [forecast.fold for forecast in like]
        return list(map(forecast_fold, fit_folds(create_model("lee_carter"), self._data, folds, seed=0), folds))

    def _forecasts(self, file: str, run_id: str) -> list[FoldForecast]:
        return self._sweep.parsed(file, partial(from_parquet, self._data), run_id)
