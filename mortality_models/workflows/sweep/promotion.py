"""Whether a sweep's best model takes over from the standing champion, and whether the result waits for review."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from mortality_models.errors import FitError, MortalityError
from mortality_models.models.names import name_of
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.study import Study
from mortality_models.tracking.model.stored_fit import StoredFit
from mortality_models.tracking.records import INCUMBENT, Trial
from mortality_models.tracking.registry import Registry, Version
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.sweep.decision import Decision, Settled, held_if_due
from mortality_models.workflows.sweep.rows import Rows
from mortality_models.workflows.sweep.standing import Standing
from mortality_models.workflows.versions.comparing import moves_between

__all__ = ["Decision", "Standing", "Succession"]


@dataclass(frozen=True)
class Succession:
    prepared: PreparedSweep
    registry: Registry
    sweep: SweepRun
    rows: Rows
    register_loser: bool

    def decide(self, winners: Sequence[Trial], standing: Standing | None, defence: Sequence[Study]) -> Settled:
        """Register what is due and log the decision."""
        incumbent = self._incumbent(standing, defence) if standing and defence else None
        for challenger in winners:
            try:
                return self._settle(challenger, standing, incumbent)
            except FitError as error:
                self.rows.notes.append(str(error))
        raise MortalityError(" ".join(["No model could be fitted on all years.", *self.rows.notes]))

    def move_alias(self, settled: Settled) -> None:
        if settled.decision.status == "held":
            self.registry.hold(settled.version, settled.decision.hold_reason)
        else:
            self.registry.set_champion(settled.version)

    def _incumbent(self, standing: Standing, defence: Sequence[Study]) -> Trial:
        assert standing.stored
        model = standing.stored.fit.model
        for study in defence:
            if not study.trials and not study.refusal:
                raise MortalityError("The time limit came before the champion's settings were scored.")
            scored = study.repeats.standing_for(study.trials[0]) if study.trials else None
            if not scored or scored.state != "complete":
                reason = scored.reason if scored else study.refusal
                return Trial(INCUMBENT, 0, name_of(model), model.params, state="failed", reason=reason)
        trials = [study.repeats.standing_for(study.trials[0]) for study in defence]
        if standing.is_blended_alike(self.prepared):
            # Its weights were set on much the same cells, so it is scored as a new ensemble is: with held-out weights.
            return self.rows.add_ensemble(trials, family=INCUMBENT, params=model.params)
        return trials[0]

    def _settle(self, challenger: Trial, standing: Standing | None, incumbent: Trial | None) -> Settled:
        experiment = self.prepared.experiment
        wins, reason, figures = contest(challenger, incumbent, experiment.objective, experiment.promotion_margin)
        if standing and not incumbent:
            why = standing.why_no_contest(self.prepared.data)
            reason = f"{challenger.family} takes over with no contest, as {why}. {standing.problem}".strip()
        family, successor = challenger.family, self._refit(challenger) if wins else None
        if standing and incumbent and not wins:
            loser, family = self._refit(challenger) if self.register_loser else None, standing.version.tags["family"]
            if why := standing.why_refit(self.prepared):
                try:
                    successor, reason = self._refit(incumbent), f"{reason} They are fitted again {why}."
                except FitError as error:
                    return self._settle(challenger, standing, replace(incumbent, state="failed", reason=str(error)))
            if loser and not (successor and successor.fit.model.params == loser.fit.model.params):
                self.registry.register(loser, self.sweep, challenger.family)
        status: Literal["promoted", "kept"] = "promoted" if wins else "kept"
        if successor:
            decision, version = self._succeed(successor, family, standing, incumbent, Decision(status, 0, reason))
        else:
            assert standing
            successor, version = standing.stored, standing.version
            decision = Decision(status, version.number, reason, previous=version.number)
        if decision.moves and (largest := decision.moves.largest):
            figures["annuity_move"] = largest.relative
        tags = {"decision": decision.status, "decision_reason": decision.reason[:5000], "version": str(version.number)}
        self.sweep.note(tags, figures)
        return Settled(decision, version, successor.fit if successor else None, None if wins else incumbent)

    def _succeed(
        self, successor: StoredFit, family: str, standing: Standing | None, incumbent: Trial | None, contested: Decision
    ) -> tuple[Decision, Version]:
        moves = None
        if standing and standing.stored:
            refit = partial(self.rows.fits.refit, incumbent) if incumbent and incumbent.state == "complete" else None
            moves = moves_between(standing.stored, successor, standing.version.number, refit)
        version = self.registry.register(successor, self.sweep, family, moves)
        decision = replace(contested, version=version.number, moves=moves)
        if standing is None:
            return decision, version
        decision = replace(decision, previous=standing.version.number)
        if uncovered := standing.uncovered_by(self.prepared.data):
            loss = f"Version {version.number} no longer covers {uncovered}, as version {decision.previous} did."
            decision = replace(decision, reason=f"{decision.reason} {loss}", uncovered=uncovered)
        return held_if_due(decision, self.prepared.experiment.hold_above), version

    def _refit(self, trial: Trial) -> StoredFit:
        # The files that the workers ran, even if they have been edited since.
        return StoredFit.new(self.rows.fits.refit(trial), self.prepared.workload.user_files)


def contest(
    challenger: Trial, incumbent: Trial | None, objective: str, margin: float
) -> tuple[bool, str, dict[str, float]]:
    """Whether the challenger wins, why, and the figures. Both were scored on the same folds."""
    ours = challenger.validation[objective]
    figures = {"challenger_error": ours, "promotion_margin": margin}
    if incumbent is None:
        return True, f"{challenger.family} is the first champion for this data.", figures
    if incumbent.state != "complete":
        return True, f"{challenger.family} takes over, as the old settings fail: {incumbent.reason}", figures
    theirs = figures["incumbent_error"] = incumbent.validation[objective]
    gain = figures["gain"] = (theirs - ours) / (abs(theirs) or 1)
    scores = f"{objective} {ours:.4g} against {theirs:.4g}"
    if gain > margin:
        return True, f"{challenger.family} beat the old settings by {gain:.1%} ({scores}).", figures
    return False, f"The old settings stay: {challenger.family} did not beat them by {margin:.1%} ({scores}).", figures
