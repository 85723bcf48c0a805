"""An unfinished sweep of an earlier release goes on as it began, whatever the defaults and shipped files are now."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import by_thresholds
from mortality_models.errors import StoreError
from mortality_models.models.storage.earlier_formats import with_defaults_of
from mortality_models.search.experiment import Experiment, Family, stored_experiment
from mortality_models.search.prepared import PreparedSweep, space_digests
from mortality_models.search.shipped import locate, shipped
from mortality_models.tracking.records import FORMAT_VERSION, Trial
from mortality_models.tracking.sweep_run import EXPERIMENT_FILE, SweepRun


@dataclass(frozen=True)
class _EarlierSweep(PreparedSweep):
    # What its rows must still be, with the defaults of their day written out.
    digests: Mapping[str, str]

    def require_same_as(self, stored: Mapping[str, str]) -> None:
        super().require_same_as({**stored, "spaces": json.dumps(self.digests)})


def as_it_began(
    sweep: SweepRun,
    prepared: PreparedSweep,
    experiment: str | Path | Mapping[str, Any],
    data_options: Mapping[str, Any],
    trials: int | None,
    seed: int | None,
) -> PreparedSweep:
    """What to resume `sweep` with. `prepared` follows from the other arguments, which are the user's of today."""
    if sweep.format == FORMAT_VERSION:
        return prepared
    try:
        stored = sweep.parsed(EXPERIMENT_FILE, stored_experiment)
    except StoreError:
        if sweep.trials():
            raise
        # It was killed in its first moment, before it had stored anything.
        stored = prepared.experiment
    now, data = prepared.experiment, prepared.data
    if _is_shipped(experiment):
        search = {name: _with_trials(family, trials) for name, family in stored.search.items()}
        given = {"data": now.data, "time_limit": now.time_limit, "seed": stored.seed if seed is None else seed}
        now = stored.model_copy(update=given | {"search": search})
    if sweep.format == 1:
        now = _with_rows_of(stored, now)
        # It knew no shock years. A rule that the user names is left to be refused.
        if now.data.shocks == "auto" and "shocks" not in data_options:
            now = now.model_copy(update={"data": now.data.model_copy(update={"shocks": "none"})})
            data = replace(data, shock_rule=ShockRule())
    stored, now = (_with_old_defaults(one, stored, sweep.format) for one in (stored, now))
    return _EarlierSweep(now, by_thresholds(data), space_digests(stored))


def as_it_ran(sweep: SweepRun, trial: Trial) -> Trial:
    """A stored trial, with the settings that were added since at the values that give the same fit."""
    if sweep.format == FORMAT_VERSION:
        return trial
    return replace(trial, params=with_defaults_of(sweep.format, trial.model, trial.params))


def _with_rows_of(stored: Experiment, now: Experiment) -> Experiment:
    """A user's own file may name shipped spaces. It still sets the numbers of trials, and may add rows."""
    search = {name: _with_trials(family, now.search.get(name, family).trials) for name, family in stored.search.items()}
    added = [one for one in now.baselines if one.name not in {other.name for other in stored.baselines}]
    return now.model_copy(update={"baselines": [*stored.baselines, *added], "search": now.search | search})


def _with_old_defaults(experiment: Experiment, stored: Experiment, version: int) -> Experiment:
    """In the rows that the sweep has. Those that the user adds now are today's."""

    def completed(model: str, given: dict[str, Any], searched: Collection[str] = ()) -> dict[str, Any]:
        named = {*searched, *(re.split(r"[.\[]", key)[0] for key in (*given, *searched))} - given.keys()
        found = with_defaults_of(version, model, given)
        return {key: found[key] for key in (*given, *found) if key not in named}

    search, baselines = dict(experiment.search), list(experiment.baselines)
    for name in search.keys() & stored.search.keys():
        space = search[name].searched
        fixed = completed(space.model, space.fixed, space.search)
        search[name] = search[name].model_copy(update={"space": space, "fixed": fixed})
    for place, one in enumerate(baselines):
        if one.name in {other.name for other in stored.baselines}:
            baselines[place] = one.model_copy(update={"params": completed(one.model, one.params)})
    return experiment.model_copy(update={"search": search, "baselines": baselines})


def _with_trials(family: Family, trials: int | None) -> Family:
    return family.model_copy(update={"trials": trials or family.trials})


def _is_shipped(experiment: str | Path | Mapping[str, Any]) -> bool:
    if isinstance(experiment, Mapping):
        return False
    return locate("experiments", str(experiment), Path.cwd()).resolve() in {
        path.resolve() for path in shipped("experiments").values()
    }
