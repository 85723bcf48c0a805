"""Which row a sweep puts forward as champion. The lowest validation error of many trials is partly luck."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mortality_models.models.catalog import create_model
from mortality_models.search.jobs import model_of
from mortality_models.tracking.ranking import compared, have_same_forecasts, originals
from mortality_models.tracking.records import ENSEMBLE, Trial


class Choice(NamedTuple):
    trial: Trial
    # Why it is not the leader. Empty if it is.
    reason: str = ""


def choose(winners: Sequence[Trial], defaults: Mapping[str, Trial], tags: Mapping[str, str]) -> Choice:
    """The leader, unless it was tuned and an untuned or averaged model is tied with it.

    `winners` are the rows, best first. `defaults` are the families' default settings, by their winner's name.
    """
    copies = originals(winners)
    rows = [winner for winner in winners if winner.name not in copies]
    leader, own = rows[0], defaults.get(rows[0].name)
    if not (_is_plain(leader) or (own and have_same_forecasts(own, leader))):
        for row in [*filter(_is_plain, rows), *([_row_like(own, rows)] if own else [])]:
            if compared(row, leader, tags).tied:
                kind = "an average" if row.family == ENSEMBLE else "an untuned model"
                return _instead_of(leader, row, f"validation cannot tell them apart, and {kind} owes less to luck")
    return Choice(leader)


def anchor_of(winners: Sequence[Trial], defaults: Mapping[str, Trial]) -> Trial | None:
    """For data with a reference: the default settings of the first model that learns from it.

    Its trend was chosen on the reference's long history, which a few noisy years of validation should not overrule.
    """
    learners = [
        trial
        for trial in [*defaults.values(), *(winner for winner in winners if winner.baseline)]
        if model_of(trial).uses_reference
    ]
    untuned = (t for t in learners if t in defaults.values() or t.params == create_model(t.model).params)
    return next(untuned, None)


def choose_beside(anchor: Trial, winners: Sequence[Trial], tags: Mapping[str, str]) -> Choice:
    """The anchor, unless a row beats it by clearly more than chance."""
    better = [winner for winner in winners if compared(winner, anchor, tags).first_is_clearly_better]
    if better:
        return _instead_of(winners[0], choose(better, {}, tags).trial, "it is as good, and owes less to luck")
    why = "it learns from the reference, and no row beat it by clearly more than chance"
    return _instead_of(winners[0], _row_like(anchor, winners), why)


def _row_like(trial: Trial, rows: Sequence[Trial]) -> Trial:
    """The first row with its forecasts, which is never a copy. Failing that, the trial itself."""
    return next((row for row in rows if have_same_forecasts(row, trial)), trial)


def _instead_of(leader: Trial, chosen: Trial, why: str) -> Choice:
    return Choice(chosen, "" if chosen is leader else f"It is chosen over {leader.row}: {why}.")


def _is_plain(trial: Trial) -> bool:
    return trial.baseline or trial.family == ENSEMBLE
