"""Networks that learn yearly improvement: their forecast is their own, and holds for any horizon."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from mortality_models import InputError, create_model
from mortality_models.models.estimate import Context
from mortality_models.models.families.local_trend.model import LocalTrend
from mortality_models.models.families.networks.improvement import cohort_moves
from mortality_models.models.storage.earlier_formats import with_defaults_of
from mortality_models.search.experiment import load_experiment
from mortality_models.search.shipped import shipped
from mortality_models.yaml_files import read_yaml
from tests.support import simulated_data

NETWORKS = pytest.mark.parametrize("name", ["lstm", "deep_wide"])
SMOOTH = simulated_data(ages=range(40, 90), years=range(1960, 2000), populations="ABC", sexes=("male",))


def network(name, **settings):
    space = read_yaml(shipped("search_spaces")[f"improvement_{name}"])
    return create_model(name, **space["fixed"] | space["start"][0] | settings)


def with_logs(logs, data=SMOOTH):
    exposure = np.full(data.shape, 1e7)
    return replace(data, rates=np.exp(logs), deaths=np.exp(logs) * exposure, exposure=exposure)


def steady(paces, years=40):
    return -10 + 0.09 * SMOOTH.ages[:, None] + np.array(paces)[:, None, None] * np.arange(years)


@NETWORKS
def test_it_learns_a_rise_that_local_trend_would_turn_into_a_fall_and_keeps_it_for_forty_years(name):
    data, truth = with_logs(steady([0.01] * 3)), steady([0.01] * 3, 80)[..., 40:]
    with mock.patch.object(LocalTrend, "expected", side_effect=AssertionError("the trend's own forecast was used")):
        logs = network(name).fit(data).log_forecast(40)
    assert np.abs(logs - truth)[..., :10].max() < 0.02
    assert np.diff(logs).min() > 0.005
    assert np.diff(create_model("local_trend").fit(data).log_forecast(40))[..., -1].max() < 0


@NETWORKS
def test_only_its_layers_can_tell_populations_apart_and_they_do(name):
    paces = [-0.005, -0.02, -0.035]
    logs = network(name).fit(with_logs(steady(paces))).log_forecast(10)
    np.testing.assert_allclose(np.diff(logs).mean(axis=(1, 2)), paces, atol=0.005)


def test_untrained_it_stays_at_the_level():
    logs = network("lstm", learning_rate=1e-12).fit(SMOOTH).log_forecast(10)
    np.testing.assert_allclose(np.diff(logs), 0, atol=1e-8)


def test_a_cohorts_mark_moves_to_the_next_age_each_year():
    marks = np.where(SMOOTH.ages == 60, 1.0, 0)
    moves = cohort_moves(marks, SMOOTH, steps=3, fading_years=1e12)
    assert SMOOTH.ages[moves.argmax(axis=0)].tolist() == [61, 62, 63]
    np.testing.assert_allclose(moves[SMOOTH.ages == 60], -1)


@NETWORKS
def test_folds_that_train_side_by_side_learn_what_each_would_alone(name):
    pasts, model = [SMOOTH.take(years=slice(-8)), SMOOTH], network(name, epochs=1)
    for past, fit in zip(pasts, model.fit_each(pasts, Context(3)), strict=True):
        np.testing.assert_allclose(fit.log_forecast(10), model.fit(past, seed=3).log_forecast(10), atol=1e-4)


@NETWORKS
def test_a_population_that_has_only_just_begun_takes_the_pace_of_the_others(name):
    data = with_logs(steady([-0.02] * 3)).hide((np.arange(3) == 0)[:, None, None] & (SMOOTH.years < 1996))
    paces = np.diff(network(name).fit(data).log_forecast(10)).mean(axis=(1, 2))
    np.testing.assert_allclose(paces, -0.02, atol=0.003)


def test_weight_decay_shrinks_the_weights():
    def size(decay):
        weights = network("deep_wide", weight_decay=decay).fit(SMOOTH).estimate.parts["network 0"].arrays.values()
        return sum(np.square(one).sum() for one in weights)

    assert size(100) < size(5) < size(0) / 10


def test_the_readout_follows_the_target_and_earlier_formats_keep_theirs():
    models = [create_model("lstm", target=target) for target in ("levels", "changes", "corrections")]
    assert [(one.readout, one.weight_decay) for one in models] == [("yearly", 0), ("improvement", 2), ("yearly", 0)]
    assert ["recent(x)" in one.formula_as_set for one in models] == [False, True, False]
    with pytest.raises(InputError, match="Set target to changes"):
        create_model("deep_wide", readout="improvement")
    inside = {
        "reference_model": "ensemble",
        "reference_model.members": [{"model": "lstm", "params": {"target": "changes"}}],
    }
    (member,) = with_defaults_of(2, "relative", inside)["reference_model.members"]
    assert create_model("lstm", **member["params"]).readout == "yearly"


@pytest.mark.parametrize("experiment", ["quickstart", "panel"])
def test_the_shipped_experiments_search_them(experiment):
    search = load_experiment(experiment, {"source": "us"}).search
    for name in ("lstm", "deep_wide"):
        space = search[name].searched
        assert (space.model_at({}).readout, search[name].trend_from) == ("improvement", None)
        assert {"layers", "units"} <= set(space.search)
