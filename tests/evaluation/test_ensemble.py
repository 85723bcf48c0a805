"""An ensemble's weights, and the forecasts that it is scored on."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import BacktestPlan, InputError, create_model
from mortality_models.evaluation.ensemble import blend
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.estimate import Noise
from mortality_models.models.names import name_of
from mortality_models.models.uncertainty.spreads import Spread
from tests.support import simulated_data

SHAPE = {"ages": range(0, 90, 3), "years": range(1970, 2010)}
DATA = simulated_data(**SHAPE)
TRUTH = np.log(simulated_data(**SHAPE, size=1e14).rates)
FOLDS = BacktestPlan(horizon=8, folds=2, step=4, test_years=0).validation_folds(DATA)


def member(logs, folds=FOLDS):
    cut = [logs[..., fold.start : fold.start + fold.steps] for fold in folds]
    return [
        FoldForecast(fold, part, Spread(*np.full((3, *part.shape), 0.1)), n_parameters=10)
        for fold, part in zip(folds, cut, strict=True)
    ]


def mean_weights(*arguments):
    return blend(*arguments).weights.mean(axis=0)


def noisy(size, seed):
    return member(TRUTH + np.random.default_rng(seed).normal(0, size, TRUTH.shape))


@pytest.mark.parametrize("objective", ["mse_log", "mse", "deviance", "balanced_deviance"])
def test_opposite_errors_cancel_and_a_poor_member_is_dropped(objective):
    weights = mean_weights(DATA, [member(TRUTH + 0.1), member(TRUTH - 0.1), noisy(1, 0)], objective)
    np.testing.assert_allclose(weights, [0.5, 0.5, 0], atol=0.1)
    assert weights.sum() == pytest.approx(1)
    assert weights[2] == 0


def test_a_clearly_worse_member_gets_less_than_its_precision_would_give_it():
    # (1 - w)^2 + 4 w^2 is least at 1 / 5. The pull toward the better member adds 0.8 x 2 w^2.
    weights = mean_weights(DATA, [noisy(0.6, 0), noisy(1.2, 1)], "mse_log")
    np.testing.assert_allclose(weights, [5.6 / 6.6, 1 / 6.6], atol=0.02)


def test_members_that_validation_cannot_part_get_much_the_same_weight():
    # Free weights would all go to the first.
    weights = mean_weights(DATA, [member(TRUTH + 0.2), member(TRUTH + 0.202)], "balanced_deviance")
    np.testing.assert_allclose(weights, [0.5, 0.5], atol=0.02)


def test_equal_members_share_the_weight():
    np.testing.assert_allclose(mean_weights(DATA, [noisy(0.1, 0), noisy(0.1, 0)], "mse_log"), [0.5, 0.5])


@pytest.mark.parametrize("objective", ["mse_log", "mse", "deviance", "balanced_deviance"])
def test_each_age_follows_the_member_that_is_right_there(objective):
    old = (DATA.ages >= 45)[:, None]
    ages, weights, _ = blend(DATA, [member(TRUTH + 0.5 * old), member(TRUTH + 0.5 * ~old)], objective)
    assert (ages[0], ages[-1]) == (0, 87)
    assert weights[0, 0] > 0.9
    assert weights[-1, 1] > 0.9


def test_the_objective_decides_which_cells_matter():
    high = np.array([False, True])[:, None, None]
    data, logs = replace(DATA, rates=np.exp(TRUTH + 2 * high)), TRUTH + 2 * high
    members = [member(logs + 0.2 * high), member(logs + 0.3 * ~high)]
    assert mean_weights(data, members, "mse_log")[0] > 0.6
    assert mean_weights(data, members, "mse")[1] > 0.9


def test_deviance_counts_the_cells_with_no_deaths():
    small = simulated_data(**SHAPE, size=300)
    members = [member(TRUTH), member(np.maximum(TRUTH, -np.log(small.exposure)))]
    # The members differ at young ages only.
    assert blend(small, members, "mse_log").weights[0, 1] > 0.9
    assert blend(small, members, "deviance").weights[0, 0] > 0.8
    assert blend(small, members, "balanced_deviance").weights[0, 0] > 0.8


@pytest.mark.parametrize("year", [1998, 2003, 2009])
def test_no_year_sets_the_weights_that_it_is_scored_with(year):
    members = [member(TRUTH + 0.1), member(TRUTH - 0.1)]
    altered = replace(DATA, rates=DATA.rates * np.where(DATA.years == year, 1.3, 1))
    before, after = (blend(data, members, "mse_log") for data in (DATA, altered))
    assert after.weights[:, 0].mean() > before.weights[:, 0].mean() + 0.02
    for first, second in zip(before.held_out, after.held_out, strict=True):
        scored = first.fold.future(DATA).years == year
        np.testing.assert_allclose(first.log_rates[..., scored], second.log_rates[..., scored], atol=1e-10)


def test_a_single_validation_year_is_held_out_by_age():
    folds = BacktestPlan(horizon=1, folds=1, test_years=0).validation_folds(DATA)
    members = [member(TRUTH + 0.1, folds), member(TRUTH - 0.1, folds)]
    altered = replace(DATA, rates=DATA.rates * np.where(DATA.ages == 60, 1.5, 1)[:, None])
    first, second = (blend(data, members, "mse_log").held_out[0].log_rates for data in (DATA, altered))
    np.testing.assert_allclose(first[:, 20], second[:, 20], atol=1e-10)
    assert not np.allclose(first, second)


def test_the_model_forecasts_the_weighted_mean_of_log_rates():
    ensemble = create_model("ensemble", members=["naive", {"model": "local_trend", "weight": 3}])
    naive, trend = (create_model(name).fit(DATA).log_forecast(5) for name in ("naive", "local_trend"))
    np.testing.assert_allclose(ensemble.fit(DATA).log_forecast(5), (naive + 3 * trend) / 4)


def test_weights_by_age_are_interpolated_and_must_cover_every_age():
    members = [{"model": "naive", "by_age": {60: 0, 0: 2}}, "lee_carter"]
    naive, plain = (create_model(name).fit(DATA).log_forecast(5) for name in ("naive", "lee_carter"))
    found = create_model("ensemble", members=members).fit(DATA).log_forecast(5)
    np.testing.assert_allclose(found[:, DATA.ages == 30], ((naive + plain) / 2)[:, DATA.ages == 30])
    np.testing.assert_allclose(found[:, DATA.ages >= 60], plain[:, DATA.ages >= 60])
    with pytest.raises(InputError, match="No member has any weight at age 60"):
        create_model("ensemble", members=members[:1]).fit(DATA)


@pytest.mark.parametrize("third", [[], ["random_walk"]])
def test_the_variance_of_its_paths_is_the_weighted_mean_of_its_members(third):
    members = [create_model("local_trend"), create_model("local_trend", trend_smoothing=0.3), *map(create_model, third)]
    listed = [{"model": name_of(model), "params": model.params} for model in members]
    fit = create_model("ensemble", members=listed).fit(DATA)
    expected = np.mean(
        [model.fit(DATA).projection.log_paths(8, Noise(1500, 1)).var(axis=0) for model in members], axis=0
    )
    np.testing.assert_allclose(fit.projection.log_paths(8, Noise(1500, 2)).var(axis=0), expected, rtol=0.2)
    own = np.mean([model.fit(DATA).projection.variances(8, seed=0) for model in members], axis=0)
    np.testing.assert_allclose(fit.projection.variances(8, seed=0), own)
    assert third or own == pytest.approx(expected, rel=0.15)


def test_its_parameter_count_is_the_weighted_mean_of_its_members():
    members = [{"model": "naive", "weight": 3}, {"model": "random_walk"}]
    naive, walk = (create_model(one["model"]).fit(DATA).n_parameters for one in members)
    assert create_model("ensemble", members=members).fit(DATA).n_parameters == round((3 * naive + walk) / 4) > naive
    high, low = member(TRUTH + 0.1), [replace(fold, n_parameters=50) for fold in member(TRUTH - 0.1)]
    found = blend(DATA, [high, low], "mse_log")
    assert {fold.n_parameters for fold in found.held_out} == {round(found.weights.mean(axis=0) @ [10, 50])}


def test_an_ensemble_among_its_members_does_not_stand_in_for_a_local_trend():
    certain = {"model": "ensemble", "params": {"members": ["tests.own_models:Toy"]}}
    projection = create_model("ensemble", members=[certain, "local_trend"]).fit(DATA).projection
    drawn = projection.deviations(8, Noise(1500, 1)).var(axis=0)
    np.testing.assert_allclose(drawn, projection.variances(8, seed=0), rtol=0.2)
