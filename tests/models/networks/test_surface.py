"""`inputs: surface`, a window of all ages at once."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model
from mortality_models.models.user_code import look_in
from mortality_models.search.experiment import load_experiment
from tests.support import ROOT, simulated_data

pytestmark = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")

DATA = simulated_data(ages=range(40, 90, 10), years=range(1980, 2010), populations="AB", size=1e6)
BUILDERS = {"torch": "tests.torch_builders:OverAges", "keras": "tests.keras_builders:over_ages"}


def on_surface(name="torch", **settings):
    return create_model(name, builder=BUILDERS[name], inputs="surface", lookback=4, **settings)


def test_an_example_is_the_years_by_ages_of_one_series_and_its_targets_are_the_years_after():
    training = on_surface(steps_ahead=2).training_set(DATA)
    (surface, sex, population), scaling, logs = training.examples.inputs, training.scaling, np.log(DATA.rates)
    assert surface.shape == (26 * 4, 4, 5)
    # The fourth origin, and the third series.
    row = 3 * 4 + 2
    np.testing.assert_allclose(surface[row], scaling.scaled(logs[2, :, 3:7]).T, atol=1e-6)
    targets = training.examples.answers[row, 0].reshape(5, 2)
    np.testing.assert_allclose(targets + scaling.centre, logs[2, :, 7:9], atol=1e-5)
    labels = [(["female", "male"][one], "AB"[other]) for (one,), (other,) in zip(sex[:4], population, strict=False)]
    assert labels == [(series.sex, series.population) for series in DATA.series]


@pytest.mark.parametrize("loss", ["mse_log", "balanced_deviance"])
def test_each_cell_has_the_weight_that_it_has_in_a_window_of_its_age(loss):
    data = DATA.without_years([1990]).hide(np.random.default_rng(0).random(DATA.shape) < 0.05)
    surface = on_surface(loss=loss, half_life=8, steps_ahead=3)
    found, expected = (
        model.training_set(data).examples.answers[:, 1].ravel()
        for model in (surface, surface.model_copy(update={"inputs": "window"}))
    )
    assert 0.1 < (found == 0).mean() < 0.5
    np.testing.assert_allclose(found / found.sum(), expected / expected.sum(), rtol=1e-4)


@pytest.mark.parametrize(
    "model",
    [on_surface(), on_surface(target="changes"), create_model("cnn", lookback=4)],
    ids=["levels", "changes", "cnn"],
)
def test_a_missing_cell_is_not_filled_from_the_year_that_is_the_target(model):
    hidden = np.zeros(DATA.shape, bool)
    hidden[0, 2, 15] = True
    factor = np.where(np.roll(hidden, 1, axis=-1), 1.2, 1)
    data, altered = (
        DATA.hide(hidden),
        replace(DATA, rates=DATA.rates * factor, deaths=DATA.deaths * factor).hide(hidden),
    )
    first, second = (model.training_set(one).examples for one in (data, altered))
    row = (16 - 4) * 4
    assert row in first.counted
    # The scale is that of all the training years, so it may move a little.
    np.testing.assert_allclose(first.inputs[0][row], second.inputs[0][row], atol=2e-3)
    assert np.abs(first.inputs[0][row + 4] - second.inputs[0][row + 4]).max() > 0.01


@pytest.mark.parametrize("name", BUILDERS)
def test_it_learns_the_trend_of_every_series(name):
    past, future = DATA.take(years=slice(-5)), np.log(DATA.rates[..., -5:])
    network, naive = (
        np.mean((model.fit(past).log_forecast(5) - future) ** 2, axis=(1, 2))
        for model in (on_surface(name, steps_ahead=5, learning_rate=0.05, epochs=40), create_model("naive"))
    )
    assert (network < 0.7 * naive).all()


def test_its_training_defaults_suit_few_examples():
    assert (on_surface().batch_size, on_surface().epochs, on_surface(epochs=3).epochs) == (32, 100, 3)


def test_the_examples_reach_is_searched_for_local_attention_alone():
    look_in(ROOT / "examples" / "torch")
    space = load_experiment(ROOT / "examples" / "torch" / "experiment.yaml").search["transformer"].searched
    first, last = (space.walk(lambda _, one, end=end: (one.values() or one.ends)[end]) for end in (0, -1))
    assert ("arguments.reach" in first, "arguments.reach" in last) == (False, True)
    for point in (first, last):
        curve = space.model_at(point).fit(DATA).estimate.learning_curve
        assert curve[-1] < curve[0]
