"""A sweep's rows once the search is over: the ensemble, the choice among them, and the leaderboard."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mortality_models.data.shocks import calm_part
from mortality_models.errors import MortalityError
from mortality_models.models.basis.estimated_rate import estimated_rate, rate_with_prior_share
from mortality_models.search.jobs import Result
from mortality_models.search.journal.trial_log import TrialLog
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.study import Study
from mortality_models.tracking import leaderboard, ranking
from mortality_models.tracking.leaderboard import Leaderboard
from mortality_models.tracking.records import DEFAULTS_ENDING, Trial
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.sweep.choice import Choice, anchor_of, choose, choose_beside
from mortality_models.workflows.sweep.decision import Settled
from mortality_models.workflows.sweep.ensemble_row import ensemble_candidates, ensemble_of
from mortality_models.workflows.sweep.final_fits import FinalFits
from mortality_models.workflows.versions.assessing import assess


class Rows:
    def __init__(
        self, prepared: PreparedSweep, studies: Sequence[Study], fits: FinalFits, sweep: SweepRun, log: TrialLog
    ) -> None:
        self.fits, self.notes = fits, fits.notes
        self._prepared, self._studies, self._sweep, self._log = prepared, studies, sweep, log
        # Each family's trial of its default settings, by its winner's name.
        self._defaults: dict[str, Trial] = {}
        self._choice: Choice | None = None

    def rank(self, *, refit_leader: bool) -> list[Trial]:
        """Each row's winner, scored on the test years: the sweep's choice, then the others from the best down."""
        if not self._winners():
            raise MortalityError(" ".join(["No trial finished.", *self.notes]))
        self._estimate_rates_meanwhile()
        self._find_defaults()
        tags = self._sweep.tags
        anchor = anchor_of(self._winners(), self._defaults) if self._prepared.data.reference else None
        if self._prepared.data.reference and not anchor:
            self.notes.append("No row learns from the reference. Add relative under search, as `mortality init` does.")
        if members := ensemble_candidates(self._log.trials, self._defaults, anchor, tags):
            self.add_ensemble(members)
        winners = self._winners()
        chosen, reason = choose_beside(anchor, winners, tags) if anchor else choose(winners, self._defaults, tags)
        if not any(chosen is winner for winner in winners):
            chosen = self._row_of_its_own(chosen)
        self._choice = Choice(chosen, reason)
        ranked = [chosen, *(winner for winner in self._winners() if winner is not chosen)]
        self.fits.score_on_test(ranked, also_refit=chosen if refit_leader else None)
        return ranked

    def add_ensemble(self, members: Sequence[Trial], **identity: Any) -> Trial:
        """Blend these trials' stored forecasts, and log the result as a trial."""
        result = ensemble_of(members, [self.fits.forecasts(member) for member in members], self._prepared.workload)
        return self._logged(replace(result, trial=replace(result.trial, **identity)))

    def leaderboard(self, settled: Settled) -> Leaderboard:
        """Once `rank` has run and the champion is settled."""
        assert self._choice
        board = leaderboard.build(self._log.trials, self._sweep.tags, defaults=self._defaults)
        # A row that cannot be fitted on all years gives way to the next.
        chosen = next(trial for trial in [self._choice.trial, *self._winners()] if not self.fits.refusal(trial))
        cut = {s.family: [len(s.trials), s.planned] for s in self._studies if len(s.trials) < s.planned}
        rows = [
            replace(
                row,
                chosen=row.run_id == chosen.run_id,
                trials_planned=cut[row.name][1] if row.name in cut and not row.baseline else row.trials,
            )
            for row in board.rows
        ]
        incumbent = None
        if kept := settled.incumbent:
            if self._prepared.test_fold and not leaderboard.row_with_settings(kept, rows):
                self.fits.score_on_test([kept])
            incumbent = leaderboard.incumbent_row(kept, settled.version.tags["family"], rows)
        board = replace(
            board,
            rows=rows,
            notes=[*board.notes, *self.notes],
            choice_reason=self._choice.reason if chosen is self._choice.trial else "",
            cut_short=cut,
            decision=settled.decision.status,
            version=settled.version.number,
            serving=settled.decision.version,
            incumbent=incumbent,
        )
        if settled.fit:
            found = assess(settled.fit, board.champion, self._sweep, self._prepared.data)
            board, parts = board.with_assessment(found), {"val": found.validation, "test": found.test}
            self._sweep.note({}, {f"{part}_with_basis_{k}": v for part, own in parts.items() for k, v in own.items()})
        return board.with_lead_tested(self._log.trials, self._sweep.tags)

    def _estimate_rates_meanwhile(self) -> None:
        """The champion's basis will need them, whichever model that is."""
        prepared = self._prepared
        pasts = [fold.past(prepared.data) for fold in (*prepared.folds, prepared.test_fold) if fold]

        def estimate() -> None:
            # Whatever goes wrong does so again where the rate is needed.
            with suppress(Exception):
                rate_with_prior_share(calm_part(prepared.data))
                for past in pasts:
                    estimated_rate(calm_part(past))

        if prepared.basis.settings.long_term_rate != "model":
            threading.Thread(target=estimate, daemon=True).start()

    def _winners(self) -> list[Trial]:
        return ranking.winners(self._log.trials, self._prepared.experiment.objective)

    def _find_defaults(self) -> None:
        rows = self._winners()
        winners, copies = {winner.row: winner for winner in rows}, ranking.originals(rows)
        for study in (study for study in self._studies if not study.baseline and study.family in winners):
            winner, tried = winners[study.family], study.defaults()
            if tried:
                self._sweep.note({"defaults": "true"}, run_id=tried.run_id)
            if study.repeats.are_cut_short(study.trials, tried):
                self.notes.append(f"The time limit left no time to repeat all the finalists of {winner.row}.")
            own = tried and study.repeats.standing_for(tried)
            # One seed's score must not be set against a mean over fresh ones, nor stand in for repeats that failed.
            if not own or own.state != "complete" or (winner.seeds and ranking.rests_on_one_seed(own)):
                if len(study.trials) > 1:
                    self.notes.append(f"What tuning gained for {winner.row} is unknown, as its defaults lack a score.")
                continue
            self._defaults[winner.name] = own
            if own is winner and study.space.search and not own.point:
                self.notes.append(f"The row {winner.row} has its default settings, which lie outside its search space.")
            if leaderboard.earns_tuning(winner, copies):
                gain = leaderboard.tuning_gain(winner, own, self._prepared.experiment.objective)
                metrics = {f"defaults_{name}": value for name, value in own.validation.items()}
                self._sweep.note({}, metrics | {"tuning_gain": gain}, winner.run_id)

    def _row_of_its_own(self, defaults: Trial) -> Trial:
        """The champion must have a row and a test score, and these defaults did not win their family."""
        baseline = Trial(defaults.family + DEFAULTS_ENDING, 0, defaults.model, defaults.params, baseline=True)
        return self._logged(Result(defaults.in_place_of(baseline), self._log.artifacts_of(defaults)))

    def _logged(self, result: Result) -> Trial:
        self._log.record(result)
        self._log.flush()
        return result.trial
