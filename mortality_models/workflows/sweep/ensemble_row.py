"""The leaderboard's `ensemble` row, made from the winners' stored forecasts without fitting anything."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from math import inf
from typing import Any

from mortality_models.evaluation.ensemble import blend
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.catalog import create_model
from mortality_models.search.jobs import Result, Workload, mean_of, model_of, scored
from mortality_models.tracking.ranking import compared, have_same_forecasts, originals, ranked, winners
from mortality_models.tracking.records import ENSEMBLE, Trial

_RUNNERS_UP = 2
# A trial's forecasts of the folds, for each of its seeds.
BySeed = Sequence[list[FoldForecast]]


def ensemble_candidates(
    trials: Sequence[Trial], defaults: Mapping[str, Trial], anchor: Trial | None, tags: Mapping[str, str]
) -> list[Trial]:
    """Each row's winner, and settings that lost to one only by what may be luck. None if there is nothing to blend.

    Beside an `anchor`, a model that ignores the reference must have beaten it clearly.
    """
    objective = tags["objective"]
    rows = [row for row in winners(trials, objective) if row.family != ENSEMBLE]
    copies = originals(rows)
    own_rows = [row for row in rows if row.name not in copies]
    searched = {row.row: row for row in own_rows if not row.baseline and compared(row, rows[0], tags).tied}
    # A random model's other settings would have to be trained again on each seed, which costs too much for so little.
    others = [t for t in ranked(trials, objective) if t.row in searched and not t.is_random]
    runners_up = (t for t in others if compared(t, searched[t.row], tags).tied)
    untuned = [(own, row) for row in searched.values() if (own := defaults.get(row.name)) and not own.is_random]
    found: list[Trial] = []

    def admit(trials: Iterable[Trial], most: float = inf) -> None:
        limit = len(found) + most
        for trial in takewhile(lambda _: len(found) < limit, trials):
            suits = (
                not anchor or model_of(trial).uses_reference or compared(trial, anchor, tags).first_is_clearly_better
            )
            if suits and not any(have_same_forecasts(trial, other) for other in found):
                found.append(trial)

    if len(rows) > 1:
        admit(own_rows)
        admit(runners_up, _RUNNERS_UP)
        admit(own for own, row in untuned if compared(own, row, tags).tied)
    return found if len(found) > 1 else []


def ensemble_of(candidates: Sequence[Trial], forecasts: Sequence[BySeed], workload: Workload) -> Result:
    """One set of weights serves all seeds, and each seed is scored alone, as the champion will be fitted with one."""
    repeats, folds = max(map(len, forecasts)), len(workload.folds)
    each_seeds = [[fold for n in range(repeats) for fold in own[n % len(own)]] for own in forecasts]
    ages, weights, held_out = blend(workload.data, each_seeds, workload.objective)
    chosen = [(trial, share) for trial, share in zip(candidates, weights.T, strict=True) if share.any()]
    chosen.sort(key=lambda pair: -pair[1].mean())
    if len(chosen) == 1:
        # It is that member, whatever else the held-out weights took in.
        held_out = each_seeds[int(weights[0].argmax())]
    members: list[dict[str, Any]] = [
        {
            "model": member.model,
            "params": member.params,
            "weight": round(float(own.mean()), 4),
            "by_age": dict(zip(ages.tolist(), (own / own.mean()).round(4).tolist(), strict=True)),
            "run": member.name,
        }
        for member, own in chosen
    ]
    seeds = max((member.seeds for member, _ in chosen), key=len)
    trial = Trial(
        ENSEMBLE,
        number=0,
        model="ensemble",
        params=create_model("ensemble", members=members).params,
        point={member["run"]: member["weight"] for member in members},
        n_parameters=round(sum(member.n_parameters * own.mean() for member, own in chosen)),
        converged=all(member.converged for member, _ in chosen),
        started=time.time(),
        seconds=sum(member.seconds / member.repeats for member, _ in chosen) * (len(seeds) or 1),
        is_random=any(member.is_random for member, _ in chosen),
        seeds=seeds,
    )
    by_seed = (held_out[n * folds : (n + 1) * folds] for n in range(trial.repeats))
    return mean_of([scored(replace(trial, curves={}), workload, own) for own in by_seed], workload)
