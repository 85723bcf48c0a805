import numpy as np
import pytest

from mortality_models.models.estimate import Context, Noise
from mortality_models.models.indices import FORECASTERS

TIME = np.arange(66)
# It falls by one a year, in a cycle of four years that a random walk cannot see.
CYCLING = (-TIME + 2.0 * (TIME % 4 == 0))[None]


def forecast(name, indices, steps, noise=None, **settings):
    forecaster = FORECASTERS[name](**settings)
    return forecaster.project(forecaster.estimate(indices, Context()), steps, noise or Noise())


@pytest.mark.parametrize(("cell", "optimizer"), [("lstm", "adam"), ("gru", "rmsprop")])
def test_a_pattern_is_learnt_across_a_gap_and_continued_below_every_level_seen(cell, optimizer):
    past, future = np.where(np.isin(TIME, [20, 21]), np.nan, CYCLING)[:, :58], CYCLING[:, 58:]
    found = forecast(cell, past, 8, optimizer=optimizer, learning_rate=0.03, lags=4, epochs=150, patience=None)
    assert np.abs(found - future).max() < 0.3
    assert np.abs(forecast("drift", past, 8) - future).max() > 1.5


def test_an_index_with_no_noise_is_continued():
    np.testing.assert_allclose(forecast("lstm", np.array([[3.0, 2, 1]]), 2, epochs=2)[0, 0], [0, -1])


def test_paths_of_a_random_walk_spread_as_its_steps_did():
    walk = np.random.default_rng(0).normal(-1, 2, (1, 200)).cumsum(axis=1)
    paths = forecast("gru", walk, 9, Noise(2000), epochs=5)[:, 0]
    assert paths[:, [0, 8]].std(axis=0) == pytest.approx([2, 6], rel=0.2)
