"""Which row becomes champion, and which trials the ensemble may draw on."""

from dataclasses import replace

import numpy as np

from mortality_models import create_model
from mortality_models.tracking.ranking import winners
from mortality_models.tracking.records import Trial
from mortality_models.workflows.sweep.choice import anchor_of, choose, choose_beside
from mortality_models.workflows.sweep.ensemble_row import ensemble_candidates

TAGS = {"objective": "mse_log", "horizon_steps": "5"}


def trial(family, error, number=0, model="lee_carter", baseline=False, **settings):
    yearly = error + 0.2 * np.random.default_rng(round(1000 * error)).permutation([-1, 1] * 5)
    params = create_model(model, **settings).params
    scores = {"validation": {"mse_log": error}, "yearly_errors": list(enumerate(yearly))}
    return Trial(family, number, model, params, baseline, state="complete", **scores)


def blend_of(error, *members):
    return trial("ensemble", error, model="ensemble", members=[{"model": m.model, "params": m.params} for m in members])


TUNED, PLAIN = trial("tuned", 1, window=20), trial("naive", 2, model="naive", baseline=True)


def test_a_clear_leader_is_chosen():
    assert choose([TUNED, blend_of(1.3, TUNED, PLAIN), PLAIN], {TUNED.name: trial("d", 1.5)}, TAGS) == (TUNED, "")


def test_an_average_or_a_baseline_is_preferred_to_a_tuned_leader_that_it_is_tied_with():
    rival, ensemble = trial("other", 1.01, window=30), blend_of(1.02, TUNED, PLAIN)
    chosen, reason = choose([TUNED, rival, ensemble, PLAIN], {}, TAGS)
    assert (chosen, reason.partition(":")[0]) == (ensemble, "It is chosen over tuned")
    close = trial("naive", 1.03, model="naive", baseline=True)
    assert choose([TUNED, rival, close], {}, TAGS).trial is close


def test_the_defaults_are_chosen_where_tuning_gained_no_more_than_luck_and_no_row_is_plainer():
    defaults = trial("tuned_defaults", 1.02, baseline=True)
    assert choose([TUNED, blend_of(1, TUNED), PLAIN], {TUNED.name: defaults}, TAGS).trial is defaults
    assert choose([TUNED, PLAIN], {TUNED.name: trial("tuned_defaults", 1, baseline=True)}, TAGS).trial is TUNED


def test_a_row_that_repeats_another_is_neither_chosen_nor_a_member():
    copy = trial("copy", 1, model="lstm", target="corrections")
    rows = winners([replace(copy, validation={"mse_log": 1 - 1e-9}), TUNED, PLAIN], "mse_log")
    assert [row.family for row in rows] == ["tuned", "copy", "naive"]
    assert choose(rows, {}, TAGS) == (TUNED, "")
    assert ensemble_candidates(rows, {}, None, TAGS) == [TUNED, PLAIN]


def test_a_leader_that_is_its_own_defaults_stands():
    leader = trial("tuned", 1)
    assert choose([leader, blend_of(1.01, leader, PLAIN)], {leader.name: trial("d", 1)}, TAGS) == (leader, "")


def test_with_a_reference_only_a_clear_lead_displaces_the_untuned_model_that_uses_it():
    tuned = trial("relative", 1.0, model="relative", shrinkage=2)
    defaults = {tuned.name: trial("relative_defaults", 1.04, model="relative", baseline=True)}
    one_ratio = trial("one_ratio", 1.01, model="relative", baseline=True, time_term=False)
    lucky, strong = (trial("naive", error, model="naive", baseline=True) for error in (0.98, 0.5))
    anchor = anchor_of([lucky, tuned, one_ratio], defaults)
    assert anchor is defaults[tuned.name]
    assert choose_beside(anchor, [lucky, tuned, one_ratio], TAGS).trial is anchor
    assert choose_beside(anchor, [strong, tuned, one_ratio], TAGS) == (strong, "")
    assert ensemble_candidates([lucky, tuned, one_ratio], defaults, anchor, TAGS) == [tuned, one_ratio, anchor]


def test_the_ensemble_may_draw_on_close_runners_up_and_defaults():
    others = [trial("tuned", error, n, window=20 + n) for n, error in enumerate((1.01, 1.02, 1.03, 1.9), start=1)]
    defaults = trial("tuned_defaults", 1.04, baseline=True)
    found = ensemble_candidates([TUNED, *others, PLAIN], {TUNED.name: defaults}, None, TAGS)
    assert found == [TUNED, PLAIN, *others[:2], defaults]
    assert ensemble_candidates([TUNED, others[-1], PLAIN], {}, None, TAGS) == [TUNED, PLAIN]
