"""The search stage of a sweep: which family's trial runs next."""

from collections.abc import Sequence

from mortality_models.errors import StoreError
from mortality_models.models.estimate import Estimate
from mortality_models.search.jobs import Job, Result, model_of
from mortality_models.search.journal.trial_log import TrialLog
from mortality_models.search.study import Study
from mortality_models.search.timetable import Timetable, has_result, typical_seconds
from mortality_models.tracking.records import Trial

# A trial, and whether it is a network.
_Proposal = tuple[Trial, bool]


class TrialQueue:
    """A job source over several studies. Baselines are studies of one trial."""

    def __init__(
        self,
        studies: Sequence[Study],
        log: TrialLog,
        workers: int,
        trial_time_limit: float,
        deadline: float | None = None,
    ) -> None:
        self.studies, self._log, self._trial_time_limit = studies, log, trial_time_limit
        self.timetable = Timetable(studies, log, workers, deadline)
        self._by_row = {(study.family, study.baseline): study for study in studies}
        # Two rows may propose the same settings. The second takes the first one's result, unless either may be
        # pruned: which came first would then decide the outcome.
        self._evaluated: dict[tuple[str, bool], Trial] = {}
        self._followers: dict[tuple[str, bool], list[Trial]] = {}
        # Trials with their folds so far: those that wait to be judged, and those that were let through.
        self._paused: list[tuple[Result, bool]] = []
        self._promoted: list[tuple[Result, bool]] = []
        self._held: dict[Study, _Proposal] = {}
        for trial in log.trials:
            if (trial.family, trial.baseline) in self._by_row:
                self._learn(trial)

    def next_job(self, *, networks_only: bool = False) -> Job | None:
        while True:
            progress = self._progress()
            # A shared result, or a family that turns out to be at its end, may free one that was asked before it.
            if (job := self._next_job(networks_only)) or self._progress() == progress:
                return job

    def finish(self, job: Job, result: Result) -> None:
        trial = result.trial
        if job.so_far:
            trial.started, trial.seconds = job.trial.started, job.spent + trial.seconds
        if result.so_far:
            self._paused.append((result, job.is_network))
        else:
            self._end(result)
            for follower in self._followers.pop(_work_of(trial)) if self._is_shared(trial) else ():
                self._share(result, follower)
        self._judge_paused()

    def unfinished(self) -> list[Trial]:
        return [trial for own in self.studies for trial in (*own.running.values(), *own.repeats.running.values())]

    def _progress(self) -> list[tuple[int, ...]]:
        return [(len(study.trials), study.budget, len(study.repeats.ended)) for study in self.studies]

    def _next_job(self, networks_only: bool) -> Job | None:
        for position, (paused, is_network) in enumerate(self._promoted):
            if is_network or not networks_only:
                del self._promoted[position]
                return self._job(paused.trial, is_network, paused.so_far)
        for study in sorted(self.studies, key=self._turn):
            while proposal := self._held.pop(study, None) or self._propose(study) or self._repeat(study):
                trial, is_network = proposal
                is_shared = self._is_shared(trial)
                if is_shared and (known := self._known_result(trial)):
                    self._share(known, trial)
                elif is_shared and _work_of(trial) in self._followers:
                    self._followers[_work_of(trial)].append(trial)
                elif networks_only and not is_network:
                    self._held[study] = proposal
                    break
                else:
                    self._followers |= {_work_of(trial): []} if is_shared else {}
                    return self._job(trial, is_network)
        return None

    def _turn(self, study: Study) -> tuple[float, ...]:
        """Every row starts before any gets a second trial. Then the families take turns."""
        started, has_deadline = bool(study.trials or study.running), bool(self.timetable.deadline)
        # Without a deadline the longest work goes first, so that short trials fill the workers at the end.
        share = typical_seconds(study) * len(study.trials) if has_deadline else -self.timetable.work_left(study)
        # With time short, a slow family's second trial must not go before quick ones while its first still runs.
        served = has_result(study) or bool(has_deadline and study.running)
        return started, not study.baseline, served, len(study.running) + len(study.repeats.running), share

    def _propose(self, study: Study) -> _Proposal | None:
        if study.trend_from:
            source = self._by_row[study.trend_from, False]
            # Under a time limit the source may never end, so its best so far must do.
            if (source.remaining or source.running) and not (self.timetable.deadline and has_result(source)):
                return None
            study.take_trend_from(source)
        if not (study.remaining and self.timetable.allows_another(study)):
            return None
        asked = study.ask()
        return asked and (asked[0], asked[1].is_network)

    def _repeat(self, study: Study) -> _Proposal | None:
        if study.remaining or study.running or not any(trial.is_random for trial in study.trials):
            return None
        due = (t for t in study.repeats.due(study.trials, study.defaults()) if self.timetable.allows_repeats(study, t))
        trial = next(due, None)
        return (study.repeats.begin(trial), model_of(trial).is_network) if trial else None

    def _job(self, trial: Trial, is_network: bool, so_far: tuple[Estimate, ...] = ()) -> Job:
        study = self._study_of(trial)
        own_limit = max(self._trial_time_limit * trial.repeats - trial.seconds, 0.001)
        allowed = min(own_limit, self.timetable.seconds_for(study))
        pause = study.next_pause(trial)
        return Job(trial, allowed, is_network, allowed < own_limit, pause, so_far, trial.seconds)

    def _judge_paused(self) -> None:
        """Lowest numbers first, as a later trial may wait for one of them."""
        paused, self._paused = sorted(self._paused, key=lambda pair: pair[0].trial.number), []
        for result, is_network in paused:
            is_behind = self._study_of(result.trial).falls_behind(result.trial)
            if is_behind:
                result.trial.state = "pruned"
                self._end(result)
            else:
                (self._paused if is_behind is None else self._promoted).append((result, is_network))

    def _study_of(self, trial: Trial) -> Study:
        return self._by_row[trial.family, trial.baseline]

    def _is_shared(self, trial: Trial) -> bool:
        return not self._study_of(trial).may_prune(trial)

    def _end(self, result: Result) -> None:
        self._learn(result.trial)
        self._log.record(result)

    def _learn(self, trial: Trial) -> None:
        study = self._study_of(trial)
        study.tell(trial)
        if trial.state == "interrupted":
            study.stop()
        elif self._is_shared(trial):
            self._evaluated.setdefault(_work_of(trial), trial)

    def _known_result(self, trial: Trial) -> Result | None:
        original = self._evaluated.get(_work_of(trial))
        try:
            return Result(original, self._log.artifacts_of(original)) if original else None
        except StoreError:
            return None  # Its forecasts are out of reach, so the search goes on by making them again.

    def _share(self, result: Result, trial: Trial) -> None:
        self._end(Result(result.trial.in_place_of(trial), result.artifacts))


def _work_of(trial: Trial) -> tuple[str, bool]:
    return trial.settings_key, bool(trial.seeds)
