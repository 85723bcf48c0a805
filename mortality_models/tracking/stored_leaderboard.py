"""Reading a sweep's leaderboard from the store, whichever release wrote it."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from mortality_models.errors import InputError, StoreError
from mortality_models.tracking.leaderboard import LEADERBOARD_FILE, Leaderboard, Row, build, incumbent_row, row_of
from mortality_models.tracking.population_set import find_set
from mortality_models.tracking.ranking import compared, originals
from mortality_models.tracking.records import DIAGNOSTICS_FILE, INCUMBENT, Trial
from mortality_models.tracking.registry import Registry, Version
from mortality_models.tracking.store import Store
from mortality_models.tracking.sweep_history import NumberedSweep, choose, history
from mortality_models.tracking.sweep_run import SweepRun

_SUMMED_PARAMETERS = (
    "The ensemble's AIC and BIC are too high: the release that ran this sweep summed its members' parameters."
)


class Found(NamedTuple):
    sweep: SweepRun
    board: Leaderboard
    entry: NumberedSweep


def sweeps_of(store: Store, experiment: str) -> list[NumberedSweep]:
    """Newest first. If there are none and the name is that of a set, the error says how to read the set."""
    if store.has_experiment(experiment) and (sweeps := history(store, experiment)):
        return sweeps
    if found := find_set(store, experiment):
        members = ", ".join(sweep.tags["experiment"] for sweep in found.sweeps.values())
        raise InputError(
            f"'{experiment}' has no sweep of its own, as each of its populations was swept separately. Name one of "
            f"those experiments: {members}. `mortality table` sets them side by side."
        )
    store.experiment_id(experiment)
    raise _no_result(store, experiment)


def find(store: Store, experiment: str, wanted: int | str | None = None, *, every_trial: bool = False) -> Found:
    """A sweep by its number or id, with its leaderboard. Without either: the newest that has a result."""
    sweeps = sweeps_of(store, experiment)
    for entry in sweeps if wanted is None else [choose(sweeps, wanted, experiment)]:
        if (board := of_sweep(entry.sweep, every_trial=every_trial)).rows:
            board = _as_it_stands(board, entry.sweep, Registry(store, experiment))
            if wanted is not None and entry is not sweeps[0]:
                board = replace(board, notes=[f"This is {entry}. The latest is {sweeps[0].number}.", *board.notes])
            return Found(entry.sweep, board, entry)
    if wanted is not None:
        raise InputError(f"No trial finished in sweep {wanted} of '{experiment}'. `mortality sweeps` lists the others.")
    raise _no_result(store, experiment)


def _no_result(store: Store, experiment: str) -> InputError:
    return InputError(f"No trial of '{experiment}' has finished in {store.location}. Run `mortality sweep` first.")


def _as_it_stands(board: Leaderboard, sweep: SweepRun, registry: Registry) -> Leaderboard:
    """With what has since become of the sweep's version."""
    champion = registry.champion() if board.version else None
    # Its champion may have been put on another basis since.
    if champion and champion.run_id == sweep.id and (assessment := registry.assessment(champion)):
        board = replace(board.with_assessment(assessment), version=champion.number, decision="kept")
    if board.decision == "held":
        waiting = registry.challenger()
        board = replace(board, hold_is_over=not waiting or waiting.number != board.version)
    return replace(board, serving=champion.number if champion else None)


def of_version(registry: Registry, version: Version) -> tuple[Leaderboard, int] | None:
    """The leaderboard and the format of the sweep that made it, if the store still has them."""
    with suppress(StoreError):
        if (sweep := SweepRun.find(registry.store, version.run_id)) and (board := of_sweep(sweep)).rows:
            return board, sweep.format
    return None


def of_sweep(sweep: SweepRun, *, every_trial: bool = False) -> Leaderboard:
    if sweep.status != "FINISHED":
        return replace(build(sweep.trials(), sweep.tags, every_trial=every_trial), finished=False)
    # Reading one file is quick however many trials there were.
    stored = sweep.parsed(LEADERBOARD_FILE, Leaderboard.from_json)
    if not stored.leader:
        stored = _brought_up_to_date(stored, sweep)
    if not every_trial:
        return stored
    winning = {row.run_id: row for row in stored.rows}
    rows = build(sweep.trials(), sweep.tags, every_trial=True).rows
    listed = [
        replace(winning.get(row.run_id, row), rank=row.rank, trials=1, trials_planned=1, same_as=row.same_as)
        for row in rows
    ]
    return replace(stored, rows=listed)


def _brought_up_to_date(board: Leaderboard, sweep: SweepRun) -> Leaderboard:
    """Formats 1 and 2 keep their ranks and scores, and gain the labels of today."""
    trials = {trial.run_id: trial for trial in sweep.trials()}
    known = [trials[row.run_id] for row in board.rows if row.run_id in trials]
    copied, leader = originals(known), trials.get(board.rows[0].run_id)

    def labelled(row: Row) -> Row:
        row = replace(row, trials_planned=row.trials, chosen=row.chosen or (sweep.format == 1 and row.rank == 1))
        if not (trial := trials.get(row.run_id)):
            return row
        if sweep.format == 1:
            # It marked ties by another rule than `compare` has now.
            is_tied = leader is not None and trial is not leader and compared(trial, leader, sweep.tags).tied
            row = replace(row, tied_with_leader=is_tied)
        if trial.name in copied:
            row = replace(row, defaults={}, tuning_gain=None, tuning_within_chance=None)
        now = row_of(trial)
        return replace(
            row,
            run_name=trial.name,
            random=trial.is_random,
            corrects=now.corrects,
            kept_share=_last_kept_share(sweep, trial) if now.corrects else None,
            same_as=copied[trial.name].row if trial.name in copied else None,
            members=now.members,
            tuning_within_chance=None if trial.is_random else row.tuning_within_chance,
        )

    version = int(sweep.tags["version"]) if "version" in sweep.tags else None
    rows, decision = list(map(labelled, board.rows)), sweep.tags.get("decision", "")
    incumbent = _incumbent(sweep, list(trials.values()), rows, version) if decision == "kept" and version else None
    notes = [*board.notes, *[_SUMMED_PARAMETERS] * any(row.members[1:] for row in rows)]
    settled: dict[str, Any] = {"decision": decision, "version": version, "incumbent": incumbent}
    board = replace(board, rows=rows, notes=notes, leader=next(r.label for r in rows if not r.same_as), **settled)
    return board.with_lead_tested(list(trials.values()), sweep.tags)


def _incumbent(sweep: SweepRun, trials: list[Trial], rows: list[Row], version: int) -> Row | None:
    defended = next((trial for trial in trials if trial.family == INCUMBENT), None)
    if defended is None:
        return None
    family = Registry(sweep.store, sweep.tags["experiment"]).version(version).tags.get("family", defended.model)
    return incumbent_row(defended, family, rows)


def _last_kept_share(sweep: SweepRun, trial: Trial) -> float | None:
    with suppress(StoreError):
        return dict(sweep.parsed(DIAGNOSTICS_FILE, json.loads, trial.run_id)).get("kept_share")
    return None
