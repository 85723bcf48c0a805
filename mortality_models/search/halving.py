"""Successive halving over the folds: only the best third of a family's trials go on."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from mortality_models.models.base import Model
from mortality_models.tracking.records import Trial

_REDUCTION = 3


@dataclass(frozen=True)
class Halving:
    """Trials pause after 1, 3, 9 and so on folds.

    Optuna's pruner has this rule, but takes as rivals whichever trials have finished, which differs from run to run.
    """

    folds: int
    networks_only: bool

    def applies(self, model: Model) -> bool:
        return self.folds > 1 and (model.is_network or not self.networks_only)

    def next_pause(self, folds_done: int) -> int | None:
        rungs = (_REDUCTION**power for power in range(self.folds))
        return next((rung for rung in rungs if folds_done < rung < self.folds), None)

    @staticmethod
    def falls_behind(trial: Trial, rivals: Iterable[Trial]) -> bool:
        """Whether a paused trial is outside the best third of itself and the rivals that have come as far."""
        done = len(trial.fold_errors)
        errors = sorted(fmean(one.fold_errors[:done]) for one in (trial, *rivals) if len(one.fold_errors) >= done)
        return fmean(trial.fold_errors) > errors[max(len(errors) // _REDUCTION - 1, 0)]
