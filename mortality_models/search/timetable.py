"""How long a search has left, and what still fits in before a sweep's deadline."""

import math
import time
from collections.abc import Sequence
from statistics import fmean

from mortality_models.search.journal.trial_log import TrialLog
from mortality_models.search.study import Study
from mortality_models.tracking.records import Trial

# The time that a sweep keeps for figures, the report and the registry, besides the winners' last fits.
_CLOSING_SECONDS = 12
_SHORTEST_FIRST_TRIAL = 30
_RECENT_TRIALS = 20
_USUAL_FINALISTS = 3


class Timetable:
    def __init__(self, studies: Sequence[Study], log: TrialLog, workers: int, deadline: float | None) -> None:
        self.workers, self.deadline = workers, deadline
        self._studies, self._log, self._started = studies, log, time.time()

    def seconds_left(self) -> float | None:
        """A guess from each family's recent trials. None until every family has finished one, and after the search."""
        searching = [study for study in self._studies if study.remaining or study.running]
        if any(not study.trials for study in searching) or not (work := sum(map(self.work_left, self._studies))):
            return None
        guess = work / self.workers + self._closing_seconds()
        return min(guess, max(self.deadline - time.time(), 0)) if self.deadline else guess

    def work_left(self, study: Study) -> float:
        return typical_seconds(study) * (study.remaining + len(study.running) / 2) + _seconds_of_repeats(study)

    def allows_another(self, study: Study) -> bool:
        """Whether the study may begin a trial now. One that has run out of time is stopped."""
        if not self.deadline or self._seconds_to_search() >= typical_seconds(study):
            return True
        # Time that the others' repeats leave over may still come to a family that has none to do.
        if has_result(study) and not _repeats_of(study) and self._seconds_before_closing() >= typical_seconds(study):
            return False
        # Past the deadline a family with no result still tries, unless it has had its chance.
        if has_result(study) or sum(trial.seconds for trial in study.trials) >= _SHORTEST_FIRST_TRIAL:
            study.stop()
        return bool(study.remaining and not study.running)

    def allows_repeats(self, study: Study, trial: Trial) -> bool:
        return self._seconds_before_closing() >= trial.seconds * len(study.repeats.seeds)

    def seconds_for(self, study: Study) -> float:
        only_hope = not has_result(study) and len(study.running) == 1
        return max(self._seconds_before_closing(), _SHORTEST_FIRST_TRIAL if only_hope else 1)

    def _seconds_to_search(self) -> float:
        """Repeats may have up to half of the time."""
        assert self.deadline
        repeats = sum(map(_seconds_of_repeats, self._studies)) / self.workers
        return self._seconds_before_closing() - min(repeats, (self.deadline - self._started) / 2)

    def _seconds_before_closing(self) -> float:
        return self.deadline - time.time() - self._closing_seconds() if self.deadline else math.inf

    def _closing_seconds(self) -> float:
        """Each winner is fitted before the test years, once for each seed, and on all years."""
        fits = [(max(_fold_seconds(study), default=0), _repeats_of(study)) for study in self._studies]
        work = sum(1.25 * seconds * (1 + max(repeats, 1)) for seconds, repeats in fits)
        return _CLOSING_SECONDS + self._log.seconds_behind + max(work / self.workers, 1.25 * max(fits)[0])


def has_result(study: Study) -> bool:
    return any(trial.state == "complete" for trial in study.trials)


def typical_seconds(study: Study) -> float:
    return fmean([trial.seconds for trial in study.trials[-_RECENT_TRIALS:]] or [0])


def _repeats_of(study: Study) -> int:
    return len(study.repeats.seeds) * any(trial.is_random for trial in study.trials[-_RECENT_TRIALS:])


def _seconds_of_repeats(study: Study) -> float:
    if not _repeats_of(study):
        return 0
    if study.remaining or study.running:
        finalists = min(_USUAL_FINALISTS, study.budget)
    else:
        finalists = len(study.repeats.due(study.trials, study.defaults())) + len(study.repeats.running)
    return typical_seconds(study) * _repeats_of(study) * finalists


def _fold_seconds(study: Study) -> list[float]:
    return [trial.seconds / len(trial.fold_errors) for trial in study.trials[-_RECENT_TRIALS:] if trial.fold_errors]
