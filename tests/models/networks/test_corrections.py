"""A network that corrects `local_trend` starts from it, learns what lasts, and drops what does not."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import BacktestPlan, InputError, backtest, create_model, load_fit, read_data
from mortality_models.models.estimate import Context
from mortality_models.models.families.networks import base
from mortality_models.models.families.networks.engine.training import train
from mortality_models.search.shipped import shipped
from mortality_models.yaml_files import read_yaml
from tests.support import simulated_data

pytestmark = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")

CALM = simulated_data(ages=range(20, 90, 5), years=range(1950, 2010), size=1e6)
SIZES = {
    "lstm": {"units": [4], "lookback": 3},
    "deep_wide": {"units": [8]},
    "cnn": {"filters": 4, "lookback": 4, "batch_size": 8},
    "keras": {"builder": "tests.keras_builders:dense", "lookback": 3},
}


def correcting(name, **settings):
    usual = {"target": "corrections", "loss": "balanced_deviance", "steps_ahead": 10, "epochs": 8, "batch_size": 128}
    return create_model(name, **usual | SIZES[name] | settings)


def with_added_pace(pace):
    """Each year's log rates move by `pace` more than they did."""
    factor = np.exp(np.cumsum(pace * np.ones(CALM.shape), axis=-1))
    return replace(CALM, rates=CALM.rates * factor, exposure=CALM.exposure / factor)


# Improvement that gains speed for ever, which a local trend always lags behind.
SPEEDING = with_added_pace(-0.0015 * (CALM.years - 1950))


def correction_of(fit, steps):
    return fit.log_forecast(steps) - create_model("local_trend").fit(fit.data).log_forecast(steps)


@pytest.mark.parametrize(
    ("name", "settings"), [*((name, {}) for name in SIZES), ("keras", {"builder": "tests.keras_builders:rescaled"})]
)
def test_it_starts_at_exactly_no_correction_and_can_leave_it(name, settings):
    model = correcting(name, epochs=2, **settings)
    training = model.training_set(SPEEDING)
    (learner,) = model._learners(training, Context(0))
    assert not learner.network.predict(training.examples.inputs).any()
    train([learner], model, "cpu")
    assert learner.network.predict(training.examples.inputs).mean() < 0


@pytest.mark.parametrize("name", ["lstm", "deep_wide", "cnn"])
@pytest.mark.parametrize("loss", ["balanced_deviance", "mse_log"])
def test_a_bias_that_lasts_is_corrected(name, loss):
    past, future = SPEEDING.take(years=slice(-10)), np.log(SPEEDING.rates[..., -10:])
    trend, network = (
        np.mean((model.fit(past).log_forecast(10) - future) ** 2)
        for model in (create_model("local_trend"), correcting(name, loss=loss))
    )
    assert network < 0.7 * trend


@pytest.mark.parametrize("name", ["lstm", "deep_wide"])
def test_a_bias_that_turns_in_the_later_years_is_dropped_and_training_stops(name):
    turned = with_added_pace(-0.0015 * np.minimum(CALM.years - 1950, 3 * (2007 - CALM.years)))
    fit = correcting(name, patience=2).fit(turned)
    assert fit.estimate.diagnostics["kept_share"] == 0
    assert len(fit.estimate.learning_curve) == 2
    assert not correction_of(fit, 30).any()


def test_a_bias_that_turns_in_one_stage_of_life_is_dropped_too():
    turning = np.minimum(CALM.years - 1950, 3 * (2007 - CALM.years))
    data = with_added_pace(-0.0015 * np.where(CALM.ages[:, None] < 40, turning, CALM.years - 1950))
    fit = correcting("deep_wide").fit(data)
    assert fit.estimate.diagnostics["kept_share"] == 0
    assert fit.estimate.learning_curve[-1] < fit.estimate.learning_curve[0] / 2


def test_the_later_years_are_the_last_ten_with_data_and_no_target_of_training():
    data = CALM.without_years([2004, 2005])
    training = correcting("lstm").training_set(data)

    def target_years(examples, first_year):
        counted = examples.answers[:, 1].reshape(-1, 2 * len(data.ages), 10).any(axis=1)
        return set((first_year + np.add(*np.nonzero(counted))).tolist())

    assert target_years(training.examples, 1953) == set(range(1953, 1998))
    assert target_years(training.later, 1998) == set(range(1998, 2010)) - {2004, 2005}


@pytest.mark.parametrize("steps_ahead", [1, 10, 25])
def test_a_correction_is_smooth_and_fades(steps_ahead):
    fit = correcting("deep_wide", steps_ahead=steps_ahead).fit(SPEEDING)
    correction, checked = correction_of(fit, 100), min(steps_ahead, 20)
    size = np.abs(correction)
    assert fit.estimate.diagnostics["kept_share"] > 0
    assert (np.diff(size[..., checked - 1 :]) <= 1e-12).all()
    assert (size[..., checked + 59] < 0.1 * size[..., checked - 1]).all()
    np.testing.assert_allclose(np.diff(correction[..., :checked], 3), 0, atol=1e-9)


def test_with_nothing_kept_it_is_the_trend_that_it_names_intervals_and_all():
    settings = {"age_smoothing": 2, "convergence": 0.01}
    short = simulated_data(ages=range(60, 90, 5), years=range(2002, 2010), populations="AB")
    network, trend = (
        model.fit(short) for model in (correcting("lstm", trend=settings), create_model("local_trend", **settings))
    )
    assert network.forecast(20).to_frame().equals(trend.forecast(20).to_frame())
    np.testing.assert_array_equal(network.simulate(5, paths=3), trend.simulate(5, paths=3))


def test_a_saved_correction_fades_as_it_did(tmp_path, monkeypatch):
    fit = correcting("deep_wide", **{"trend.trend_smoothing": 2}).fit(SPEEDING)
    fit.save(tmp_path)
    expected = fit.log_forecast(60)
    monkeypatch.setattr(base, "FADING_YEARS", 2.0)
    np.testing.assert_array_equal(load_fit(tmp_path).log_forecast(60), expected)


@pytest.mark.parametrize(("key", "message"), [("poolling", "Did you mean 'pooling'"), ("window", "Set 'window'")])
def test_a_wrong_setting_of_the_trend_is_explained(key, message):
    with pytest.raises(InputError, match=message):
        correcting("lstm", trend={key: 20})


@pytest.mark.parametrize("name", ["lstm", "deep_wide"])
def test_the_shipped_spaces_do_no_harm_on_the_embedded_sample(name):
    space, data = read_yaml(shipped("search_spaces")[f"correcting_{name}"]), read_data("us", years="1950-", ages="0-99")
    models = create_model(name, **space["fixed"] | space["start"][0]), *map(create_model, ("local_trend", "lee_carter"))
    network, trend, lee_carter = (
        backtest(m, data, BacktestPlan()).validation.overall["balanced_deviance"] for m in models
    )
    assert network < min(1.03 * trend, lee_carter)
