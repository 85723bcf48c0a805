from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model
from mortality_models.errors import InputError
from mortality_models.models.unused_settings import unused_settings
from tests.sweeps import small_data

BRIEF = {"epochs": 1, "units": [3]}
# A model, settings under which one is unused, another value of that one, and settings under which it is used.
CASES = [
    ("lee_carter", {"method": "poisson"}, {"adjust": "total_deaths"}, {"method": "svd"}),
    ("lee_carter", {"method": "nmf"}, {"link": "logit"}, {"method": "poisson"}),
    ("lee_carter", {}, {"clip": 2}, {"method": "poisson"}),
    ("cbd", {"index": "arima", "index.d": 2}, {"index.drift": False}, {"index.d": 1}),
    ("mortality_trend", {"index": "drift"}, {"h": 3}, {"index": None}),
    ("mortality_trend", {"index": "drift"}, {"added_volatility": 0.5}, {"index": None}),
    ("relative", {"reference_model": "random_walk", "by_age": False}, {"shrinkage": 9}, {"by_age": True}),
    ("deep_wide", BRIEF, {"lookback": 6}, {"target": "changes"}),
    ("lstm", BRIEF | {"trend.jump_off_smoothing": 1}, {"trend.jump_off_smoothing": 3}, {"target": "changes"}),
]


def forecast(model, settings):
    data = replace(small_data(), reference=small_data(seed=5))
    return create_model(model, **settings).fit(data).forecast(3).to_frame().select_dtypes("number").to_numpy()


@pytest.mark.parametrize(("model", "without", "change", "using"), CASES)
def test_a_setting_is_unused_just_where_it_cannot_change_the_forecast(model, without, change, using):
    (key,) = change
    assert key in unused_settings(model, create_model(model, **without).params)
    try:
        create_model(model, **without | change)
    except InputError as refusal:
        assert key in str(refusal)
    else:
        np.testing.assert_allclose(forecast(model, without), forecast(model, without | change), rtol=1e-9)

    assert key not in unused_settings(model, create_model(model, **without | using).params)
    assert not np.array_equal(forecast(model, without | using), forecast(model, without | using | change))


def test_a_users_own_model_keeps_every_setting():
    assert unused_settings("mine:Model", {"by_age": False, "shrinkage": 1}) == set()
