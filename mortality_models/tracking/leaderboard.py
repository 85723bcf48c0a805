"""The ranking of a sweep: each family's winner beside the baselines."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.comparison import Comparison, paired_tests
from mortality_models.evaluation.metrics import METRICS, badness
from mortality_models.tracking.records import ENSEMBLE, Trial

if TYPE_CHECKING:
    from mortality_models.tracking.store import Store
    from mortality_models.tracking.sweep_run import SweepRun

LEADERBOARD_FILE = "leaderboard.json"


@dataclass(frozen=True)
class Row:
    rank: int
    name: str
    model: str
    baseline: bool
    params: dict[str, Any]
    trials: int
    run_id: str
    validation: dict[str, float]
    test: dict[str, float]
    fit_seconds: float
    converged: bool
    # Whether its yearly validation errors cannot be told apart from the leader's.
    tied_with_leader: bool = False


@dataclass(frozen=True)
class Leaderboard:
    experiment: str
    objective: str
    rows: list[Row]
    # Families without a row, and anything else that a reader should know.
    notes: list[str]
    validation_years: str
    test_years: str
    finished: bool = True

    def sorted_by(self, metric: str) -> "Leaderboard":
        """Rank by `mse`, `val_mse` or `test_mse`. Rows without that metric go last."""
        part = "test" if metric.startswith("test_") else "validation"
        name = metric.removeprefix("test_").removeprefix("val_")
        if name not in METRICS:
            raise InputError(f"--by {metric}: there is no such metric. {suggest(name, METRICS)}")
        if not any(name in getattr(row, part) for row in self.rows):
            raise InputError(f"--by {metric}: no row has that {part} score. Choose another, such as {self.objective}.")

        def order(row: Row) -> float:
            scores = getattr(row, part)
            return badness(name, scores[name]) if name in scores else float("inf")

        return replace(self, rows=[replace(row, rank=n) for n, row in enumerate(sorted(self.rows, key=order), 1)])

    def verdict(self) -> str:
        """The result in plain words."""
        if not self.rows:
            return "No trial has finished."
        leader = self.rows[0]
        lead = f"{leader.name} leads on validation"
        if leader.baseline and not all(row.baseline for row in self.rows):
            lead = f"No searched model beat the baseline {leader.name} on validation"
        if "skill" not in leader.validation:
            return f"{lead}."
        text = f"{lead}: its {self.objective} is {_against_lee_carter(leader.validation['skill'])} plain Lee-Carter's."
        if "skill" in leader.test:
            text += f" On the test years, {self.test_years}, it is {_against_lee_carter(leader.test['skill'])} it."
            best = min(
                (row for row in self.rows if self.objective in row.test), key=lambda row: row.test[self.objective]
            )
            if best.test[self.objective] < leader.test[self.objective]:
                text += f" There {best.name} did better, but the test years never choose."
        return text

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1, allow_nan=False).encode()


def winners(trials: Sequence[Trial], objective: str) -> list[Trial]:
    """The best complete trial of each row, best first."""
    best: dict[str, Trial] = {}
    for trial in _ranked(trials, objective):
        best.setdefault(trial.row, trial)
    return list(best.values())


def build(
    trials: Sequence[Trial], tags: Mapping[str, str], notes: Sequence[str] = (), *, every_trial: bool = False
) -> Leaderboard:
    """`tags` are the sweep run's."""
    objective = tags["objective"]
    ranked = _ranked(trials, objective) if every_trial else winners(trials, objective)
    counts = Counter(trial.row for trial in trials if trial.state != "interrupted")
    rows = [
        Row(
            rank=rank,
            name=trial.family,
            model=trial.model,
            baseline=trial.baseline,
            params=trial.params,
            trials=1 if every_trial else counts[trial.row],
            run_id=trial.run_id,
            validation=trial.validation,
            test=trial.test,
            fit_seconds=trial.seconds,
            converged=trial.converged,
            tied_with_leader=rank > 1 and compared(trial, ranked[0], tags).tied,
        )
        for rank, trial in enumerate(ranked, start=1)
    ]
    return Leaderboard(
        tags["experiment"], objective, rows, [*_failures(trials), *notes], tags["validation_years"], tags["test_years"]
    )


def compared(first: Trial, second: Trial, tags: Mapping[str, str]) -> Comparison:
    return paired_tests(first.yearly_errors, second.yearly_errors, int(tags["horizon_steps"]))


def find(trials: Sequence[Trial], objective: str, wanted: str) -> Trial:
    """A row's winner by the row's name or rank, or any complete trial by its run's name or id.

    Where a baseline and a searched family share a name, `NAME*` is the baseline.
    """
    best = winners(trials, objective)
    names = {key: trial for trial in _ranked(trials, objective) for key in (trial.name, trial.run_id)}
    names |= {str(rank): trial for rank, trial in enumerate(best, start=1)}
    names |= {key: trial for trial in best if trial.baseline for key in (trial.family, f"{trial.family}*")}
    names |= {trial.row: trial for trial in best}
    if wanted not in names:
        raise InputError(f"The leaderboard has no row '{wanted}'. {suggest(wanted, {trial.family for trial in best})}")
    return names[wanted]


def latest(store: "Store", experiment: str, *, every_trial: bool = False) -> tuple["SweepRun", Leaderboard]:
    """The newest sweep that has a result, and its leaderboard."""
    from mortality_models.tracking.sweep_run import SweepRun

    for sweep in SweepRun.all(store, store.experiment_id(experiment)):
        if (board := of_sweep(sweep, every_trial=every_trial)).rows:
            return sweep, board
    raise InputError(f"No trial of '{experiment}' has finished in {store.location}. Run `mortality sweep` first.")


def of_sweep(sweep: "SweepRun", *, every_trial: bool = False) -> Leaderboard:
    finished = sweep.status == "FINISHED"
    if finished and not every_trial:
        # Reading one file is quick however many trials there were.
        stored = json.loads(sweep.read(LEADERBOARD_FILE))
        return Leaderboard(**stored | {"rows": [Row(**row) for row in stored["rows"]]})
    return replace(build(sweep.trials(), sweep.tags, every_trial=every_trial), finished=finished)


def _ranked(trials: Sequence[Trial], objective: str) -> list[Trial]:
    def order(trial: Trial) -> tuple[Any, ...]:
        # In a tie the plainer row wins.
        return trial.validation[objective], not trial.baseline, trial.family == ENSEMBLE, trial.name

    return sorted((trial for trial in trials if trial.state == "complete" and not trial.is_incumbent), key=order)


def _failures(trials: Sequence[Trial]) -> list[str]:
    notes = []
    for row in dict.fromkeys(trial.row for trial in trials if trial.state == "failed"):
        ended = [trial for trial in trials if trial.row == row and trial.state != "interrupted"]
        failed = [trial for trial in ended if trial.state == "failed"]
        first_reason = failed[0].reason.partition("\n")[0][:200]
        notes.append(f"{row}: {len(failed)} of {len(ended)} trials failed. {failed[0].name}: {first_reason}")
    return notes


def _against_lee_carter(skill: float) -> str:
    return "the same as" if abs(skill) < 0.0005 else f"{abs(skill):.1%} {'below' if skill > 0 else 'above'}"
