"""The ranking of a sweep: each family's winner beside the baselines."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import Any

from mortality_models.data.spec import bounds_of
from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.comparison import yearly_metric
from mortality_models.evaluation.metrics import METRICS, badness
from mortality_models.tracking import ranking
from mortality_models.tracking.model.assessment import Assessment
from mortality_models.tracking.records import ENSEMBLE, SCORE_PREFIXES, Trial

LEADERBOARD_FILE = "leaderboard.json"
# A network that keeps less of its correction is the trend that it corrects.
_NOTHING_KEPT = 0.005
_YEAR_TAGS = ("validation_years", "test_years", "shock_years", "test_shock_years")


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
    # Whether its validation errors cannot be told apart from the leader's.
    tied_with_leader: bool = False
    # Whether the sweep put it forward as champion.
    chosen: bool = False
    # Given if the test years hold a shock, which `test` leaves out.
    test_with_shocks: dict[str, float] = field(default_factory=dict)
    # For a searched family: the validation scores of its default settings, and the share of their error that it saves.
    defaults: dict[str, float] = field(default_factory=dict)
    tuning_gain: float | None = None
    # None where one seed cannot tell.
    tuning_within_chance: bool | None = None
    defaults_run_name: str | None = None
    run_name: str = ""
    # More than `trials` if the time limit cut the search short.
    trials_planned: int = 1
    # Whether its fit depends on the seed, the seeds that its scores are means of, and the objective's spread over them.
    random: bool = False
    repeats: int = 1
    seeds: list[int] = field(default_factory=list)
    validation_sd: float | None = None
    test_sd: float | None = None
    # The model that it only corrects, and the share of its correction that was kept.
    corrects: str | None = None
    kept_share: float | None = None
    # The row whose validation forecasts it repeats.
    same_as: str | None = None
    # Of an ensemble: each one's `name`, which is that of its run, and `weight`.
    members: list[dict[str, Any]] = field(default_factory=list)
    # Of the champion: the scores of the forecast that is handed over. They leave out a base table, and the intervals.
    validation_with_basis: dict[str, float] = field(default_factory=dict)
    test_with_basis: dict[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """A searched Lee-Carter must not be taken for the plain one that everything is measured against."""
        if self.baseline:
            return f"{self.name} (baseline)"
        return f"{self.name} (tuned)" if self.name == "lee_carter" else self.name

    @property
    def correction(self) -> str:
        kept = "" if self.kept_share is None else f" with {self.kept_share:.0%} of it kept"
        return f"a correction of {self.corrects}{kept}" if self.corrects else ""

    @property
    def remark(self) -> str:
        """What its name alone would hide."""
        return "; ".join(filter(None, [self.correction, self.same_as and f"the same forecasts as {self.same_as}"]))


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
    # Of all the data, by population, and of the test years alone.
    shock_years: str = ""
    test_shock_years: str = ""
    # Given when the choice is not the leader.
    choice_reason: str = ""
    # What is implausible in the champion's long forecast.
    warnings: list[str] = field(default_factory=list)
    # The best row, with `(baseline)` after its name if it is one.
    leader: str = ""
    # The trials done and planned, for each family that the time limit cut short.
    cut_short: dict[str, list[int]] = field(default_factory=dict)
    # What became of the champion, the version that the sweep left or held, and the one that has the alias.
    decision: str = ""
    version: int | None = None
    serving: int | None = None
    # Whether the version that it held has since been promoted, declined or overtaken by a later one.
    hold_is_over: bool = False
    # Given if the settings of the champion before stay. They need not be among the rows.
    incumbent: Row | None = None
    # Whether the champion differs from plain Lee-Carter by more than chance. None without that baseline.
    lead_is_clear: bool | None = None
    has_base_table: bool = False

    @property
    def choice(self) -> Row:
        """The row that the sweep put forward as champion. Until it has, the leader."""
        return next((row for row in self.rows if row.chosen), self.rows[0])

    @property
    def champion(self) -> Row:
        """The settings of `version`."""
        return self.incumbent or self.choice

    @property
    def lee_carter(self) -> Row | None:
        """The row of plain Lee-Carter, if the experiment has that baseline."""
        rows = (row for row in self.rows if row.baseline and row.model == "lee_carter")
        return next((row for row in rows if abs(row.validation.get("skill", 1)) < 1e-9), None)

    def with_lead_tested(self, trials: Sequence[Trial], tags: Mapping[str, str]) -> "Leaderboard":
        by_run = {trial.run_id: trial for trial in trials}
        ours, plain = (by_run.get(row.run_id) if row else None for row in (self.champion, self.lee_carter))
        return replace(self, lead_is_clear=ranking.compared(ours, plain, tags).is_clear if ours and plain else None)

    def with_assessment(self, found: Assessment) -> "Leaderboard":
        assessed = replace(self.champion, validation_with_basis=found.validation, test_with_basis=found.test)
        rows = [assessed if row.run_id == assessed.run_id else row for row in self.rows]
        board = replace(self, rows=rows, incumbent=self.incumbent and assessed)
        return replace(board, warnings=found.warnings, has_base_table=found.has_base_table)

    def sorted_by(self, metric: str) -> "Leaderboard":
        """Rank by `mse`, `val_mse` or `test_mse`. Rows without that metric go last."""
        part, name = part_and_name(metric)
        if name not in METRICS:
            raise InputError(f"--by {metric}: there is no such metric. {suggest(name, METRICS)}")
        if not any(name in getattr(row, part) for row in self.rows):
            raise InputError(f"--by {metric}: no row has that {part} score. Choose another, such as {self.objective}.")

        def order(row: Row) -> float:
            scores = getattr(row, part)
            return badness(name, scores[name]) if name in scores else float("inf")

        return replace(self, rows=[replace(row, rank=n) for n, row in enumerate(sorted(self.rows, key=order), 1)])

    def records(self) -> list[dict[str, Any]]:
        """The rows as `leaderboard --format json` gives them."""
        ranges = [bounds_of(part) for part in self.test_shock_years.split(",") if part]
        years = [year for first, last in ranges for year in range(int(first), int(last) + 1)]
        return [asdict(row) | {"test_shock_years": years} for row in self.rows]

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1, allow_nan=False).encode()

    @classmethod
    def from_json(cls, text: bytes) -> "Leaderboard":
        stored = json.loads(text)
        incumbent = stored.get("incumbent") and Row(**stored["incumbent"])
        return cls(**stored | {"rows": [Row(**row) for row in stored["rows"]], "incumbent": incumbent})


def part_and_name(metric: str) -> tuple[str, str]:
    """`test` and `mse` for `test_mse`. A bare name is a validation score."""
    parts = (
        (part, metric.removeprefix(prefix)) for part, prefix in SCORE_PREFIXES.items() if metric.startswith(prefix)
    )
    return min(parts, key=lambda found: len(found[1]), default=("validation", metric))


def build(
    trials: Sequence[Trial], tags: Mapping[str, str], *, every_trial: bool = False, defaults: Mapping[str, Trial] = {}
) -> Leaderboard:
    """`tags` are the sweep run's. `defaults` are the families' default settings, by the name of their winning trial."""
    objective = tags["objective"]
    winners = ranking.winners(trials, objective)
    listed = ranking.originals_first(ranking.ranked(trials, objective)) if every_trial else winners
    counts = Counter(trial.row for trial in trials if trial.state != "interrupted" and not trial.seeds)
    copies, rows = ranking.originals(listed), []
    for rank, trial in enumerate(listed, start=1):
        count, original = 1 if every_trial else counts[trial.row] or 1, copies.get(trial.name)
        is_tuned = trial.name in defaults and earns_tuning(trial, copies)
        row = replace(
            row_of(trial),
            rank=rank,
            trials=count,
            trials_planned=count,
            tied_with_leader=trial is not winners[0] and ranking.compared(trial, winners[0], tags).tied,
            same_as=(original.name if every_trial else original.row) if original else None,
            **(_tuning(trial, defaults[trial.name], tags) if is_tuned else {}),
        )
        rows.append(row)
    about: dict[str, Any] = {key: tags.get(key, "") for key in _YEAR_TAGS}
    leader = winners[0].row if winners else ""
    return Leaderboard(tags["experiment"], objective, rows, _failures(trials), leader=leader, **about)


def row_of(trial: Trial) -> Row:
    """With no rank."""
    return Row(
        rank=0,
        name=trial.family,
        model=trial.model,
        baseline=trial.baseline,
        params=trial.params,
        trials=1,
        run_id=trial.run_id,
        validation=trial.validation,
        test=trial.test,
        fit_seconds=trial.seconds / trial.repeats,
        converged=trial.converged,
        test_with_shocks=trial.test_with_shocks,
        run_name=trial.name,
        random=trial.is_random,
        repeats=trial.repeats,
        seeds=trial.seeds,
        validation_sd=trial.validation_sd,
        test_sd=trial.test_sd,
        corrects="local_trend" if ranking.is_correction(trial) else None,
        kept_share=trial.kept_share,
        members=_members(trial),
    )


def row_with_settings(trial: Trial, rows: Sequence[Row]) -> Row | None:
    same = [row for row in rows if (row.model, row.params) == (trial.model, trial.params)]
    return min(same, key=lambda row: (not row.chosen, bool(row.same_as)), default=None)


def incumbent_row(trial: Trial, family: str, rows: Sequence[Row]) -> Row:
    return row_with_settings(trial, rows) or replace(row_of(trial), name=family)


def earns_tuning(winner: Trial, copies: Mapping[str, Trial]) -> bool:
    """Not if its forecasts are another model's."""
    return winner.name not in copies and (winner.kept_share is None or winner.kept_share >= _NOTHING_KEPT)


def tuning_gain(winner: Trial, defaults: Trial, objective: str) -> float:
    """The share of the defaults' validation error that the winner saves."""
    tuned, untuned = (trial.validation[yearly_metric(objective)] for trial in (winner, defaults))
    return 1 - tuned / untuned if untuned else 0.0


def _tuning(winner: Trial, defaults: Trial, tags: Mapping[str, str]) -> dict[str, Any]:
    result = ranking.compared(winner, defaults, tags)
    return {
        "defaults": defaults.validation,
        "defaults_run_name": defaults.name,
        "tuning_gain": tuning_gain(winner, defaults, tags["objective"]),
        "tuning_within_chance": None if result.rests_on_one_seed and not result.tied else not result.is_clear,
    }


def _members(trial: Trial) -> list[dict[str, Any]]:
    members = trial.params["members"] if trial.model == "ensemble" else []
    # Before format 3 only the point of a sweep's own ensemble named their runs.
    named = list(trial.point) if trial.family == ENSEMBLE else [member["model"] for member in members]
    total = sum(member["weight"] for member in members)
    return [
        {"name": member.get("run") or name, "weight": member["weight"] / total}
        for member, name in zip(members, named, strict=False)
    ]


def _failures(trials: Sequence[Trial]) -> list[str]:
    ended = sorted((t for t in trials if t.state != "interrupted"), key=lambda t: (t.row, bool(t.seeds), t.number))
    notes = []
    for (row, are_repeats), group in groupby(ended, lambda trial: (trial.row, bool(trial.seeds))):
        own, what = list(group), "finalists failed on a fresh seed" if are_repeats else "trials failed"
        if failed := [trial for trial in own if trial.state == "failed"]:
            first_reason = failed[0].reason.partition("\n")[0][:200]
            notes.append(f"{row}: {len(failed)} of {len(own)} {what}. {failed[0].name}: {first_reason}")
    return notes
