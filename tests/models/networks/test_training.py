"""Stacked training, what trials share, the loss that follows the objective, and the limits on settings."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from mortality_models import InputError, create_model
from mortality_models.data.exposure import balanced_weights
from mortality_models.data.log_rates import log_rates
from mortality_models.errors import UnsuitableDataError
from mortality_models.evaluation.scores import Prediction, Scores
from mortality_models.models.estimate import Context
from mortality_models.models.families.local_trend.filter import TrendFilter
from mortality_models.models.families.local_trend.model import LocalTrend
from mortality_models.models.families.networks import shared
from mortality_models.models.families.networks.engine import training
from mortality_models.models.families.networks.loss_weights import target_weights
from tests.support import simulated_data

DATA = simulated_data(ages=range(40, 90, 5), years=range(1975, 2010))
PASTS = [DATA.take(years=slice(end)) for end in (-12, -6, None)]
CORRECTING = {"target": "corrections", "steps_ahead": 5, "loss": "balanced_deviance", "patience": 1}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("lstm", {"units": [4, 3], "lookback": 3, "epochs": 3}),
        ("lstm", {"units": [3], "lookback": 3, "epochs": 4, "cell": "gru"} | CORRECTING),
        ("deep_wide", {"units": [6, 4], "activation": "tanh", "dropout": 0.2, "epochs": 9, "patience": 1}),
        ("deep_wide", {"units": [6], "epochs": 4} | CORRECTING),
        ("cnn", {"filters": 3, "lookback": 4, "dropout": 0.2, "epochs": 3, "batch_size": 8}),
    ],
)
def test_a_fold_learns_in_a_stack_what_it_does_alone(name, settings, monkeypatch):
    model, sizes, stack = create_model(name, **{"batch_size": 128, "seeds": 2} | settings), [], training._Stack
    monkeypatch.setattr(
        training, "_Stack", lambda learners, *rest: sizes.append(len(learners)) or stack(learners, *rest)
    )
    together = model.fit_each(PASTS, Context(5))
    # A brief training has a twin among them.
    assert sizes in ([6], [7])
    for past, found in zip(PASTS, together, strict=True):
        alone = model.fit(past, seed=5)
        np.testing.assert_allclose(found.estimate.learning_curve, alone.estimate.learning_curve, rtol=1e-3)
        np.testing.assert_allclose(found.log_forecast(8), alone.log_forecast(8), atol=1e-3)


def test_nothing_of_a_later_fold_reaches_an_earlier_one():
    model = create_model("deep_wide", units=[6], dropout=0.1, epochs=2, batch_size=128)
    tripled = replace(DATA, rates=3 * DATA.rates**0.9)
    first, second = (model.fit_each([PASTS[0], later], Context())[0].log_forecast(5) for later in (DATA, tripled))
    np.testing.assert_array_equal(first, second)


def test_steps_per_epoch_bounds_the_work(monkeypatch):
    steps, step = [], training.Optimizer.step
    monkeypatch.setattr(training.Optimizer, "step", lambda *arguments: steps.append(step(*arguments)))
    create_model("deep_wide", units=[4], epochs=3, batch_size=16, steps_per_epoch=2).fit(DATA)
    assert len(steps) == 6


def test_trials_share_the_filter_until_the_data_the_trend_or_its_constants_change(monkeypatch):
    runs, states, data = [], TrendFilter.states, simulated_data(ages=range(60, 80, 5), years=range(1990, 2010), seed=81)
    monkeypatch.setattr(TrendFilter, "states", lambda trend: runs.append(1) or states(trend))

    def runs_after(name, data, **settings):
        create_model(name, units=[2], epochs=1, **CORRECTING | settings).fit(data)
        return len(runs)

    assert runs_after("lstm", data) == runs_after("deep_wide", replace(data), steps_ahead=3) == 1
    assert runs_after("lstm", data.without_years([2000])) == 2
    assert runs_after("lstm", data, trend={"pooling": 0.5}) == 3
    constants = LocalTrend().tuned_constants
    monkeypatch.setattr(
        LocalTrend, "tuned_constants", constants | {"dynamics": constants["dynamics"] | {"all_ages": 0.1}}
    )
    assert runs_after("lstm", data) == 4


def test_examples_are_shared_by_settings_that_leave_them_as_they_are():
    usual = create_model("lstm").training_set(DATA)
    assert create_model("lstm", units=[3], cell="gru", learning_rate=0.1, seeds=2).training_set(DATA) is usual
    for settings in (
        {"lookback": 4},
        {"loss": "weighted"},
        {"half_life": 9},
        {"steps_ahead": 2},
        {"target": "changes"},
    ):
        assert create_model("lstm", **settings).training_set(DATA) is not usual


def test_what_is_shared_is_bounded(monkeypatch):
    monkeypatch.setattr(shared, "_kept", shared.LRUCache(2000, getsizeof=shared._bytes_in))
    for key, size in enumerate([100, 100, 100, 1000]):
        assert len(shared.shared(key, lambda size=size: {"values": (np.zeros(size),)})["values"][0]) == size
    assert sorted(shared._kept) == [1, 2]


def test_the_balanced_loss_of_a_forecast_is_its_balanced_deviance():
    data = simulated_data(size=3000, years=range(1980, 2010)).without_years([1998, 2005])
    past, future = data.take(years=slice(-8)), data.take(years=slice(-8, None))
    weights, targets = target_weights(data, "balanced_deviance", None, steps=8)[-8], np.nan_to_num(log_rates(future))
    np.testing.assert_allclose(weights, balanced_weights(past, future) * np.exp(targets))
    logs = create_model("lee_carter").fit(past).log_forecast(8)
    answers = torch.tensor(np.stack([targets, weights, future.rates > 0], axis=-2))
    # Its bound on wild errors would make the two differ.
    logs = np.minimum(logs, targets + 2)
    loss = training.loss_terms(torch.tensor(logs), answers).sum().item() / future.usable.sum()
    assert loss == pytest.approx(Scores([Prediction(future, np.exp(logs), 0, past=past)]).overall["balanced_deviance"])


@pytest.mark.parametrize("counts", [True, False], ids=["counts", "rates alone"])
def test_the_balanced_loss_forecasts_the_deaths_of_sparse_ages_and_mse_log_too_many(counts):
    whole = simulated_data(ages=range(3, 15), years=range(1970, 2010), size=3000)
    data = whole if counts else replace(whole, deaths=whole.deaths * np.nan, exposure=whole.exposure * np.nan)

    def expected_over_observed(loss):
        rates = create_model("deep_wide", units=[4], loss=loss, epochs=30, learning_rate=0.03).fit(data).fitted_rates
        return (rates * whole.exposure).sum() / whole.deaths.sum()

    assert expected_over_observed("balanced_deviance") == pytest.approx(1, abs=0.08)
    assert expected_over_observed("mse_log") > 1.2


@pytest.mark.parametrize(
    ("name", "settings", "limit"),
    [
        ("lstm", {"units": [100_000]}, "4096"),
        ("lstm", {"units": [4] * 1000}, "32"),
        ("lstm", {"units": [4000, 4000]}, "50,000,000"),
        ("lstm", {"lookback": 10**6}, "500"),
        ("lstm", {"steps_ahead": 10**6}, "500"),
        ("lstm", {"epochs": 10**9}, "100000"),
        ("lstm", {"seeds": 10**6}, "100"),
        ("deep_wide", {"units": 1_000_000}, "4096"),
        ("deep_wide", {"units": [2000, 2000], "seeds": 50}, "50,000,000"),
        *[("deep_wide", {f"{label}_embedding": 10**7}, "1024") for label in ("age", "sex", "population")],
        ("cnn", {"filters": 10**6}, "4096"),
        ("cnn", {"embedding": 10**6}, "1024"),
        ("cnn", {"kernel_size": 10**6}, "500"),
        ("cnn", {"epochs": 10**9}, "100000"),
        ("keras", {"builder": "tests.keras_builders:dense", "lookback": 10**6}, "500"),
        ("lee_carter", {"index": "lstm", "index.units": [100_000]}, "4096"),
        ("lee_carter", {"index": "gru", "index.units": [4000, 4000]}, "50,000,000"),
        ("lee_carter", {"index": "gru", "index.lags": 10**7}, "500"),
        ("lee_carter", {"index": "lstm", "index.epochs": 10**9}, "100000"),
    ],
)
def test_an_oversized_setting_is_refused_with_its_limit(name, settings, limit):
    with pytest.raises(InputError, match=rf"\b{limit}\b") as refusal:
        create_model(name, **settings)
    assert len(str(refusal.value)) < 250


def test_a_network_that_is_too_large_for_this_data_is_refused():
    data = simulated_data(populations="ABCDEF")
    with pytest.raises(UnsuitableDataError, match=r"limit is 50,000,000\. Lower filters"):
        create_model("cnn", filters=4000, steps_ahead=20, seeds=5).fit(data)
    with pytest.raises(InputError, match=r"limit is 250,000,000\. Lower batch_size"):
        create_model("lstm", units=[200], batch_size=50_000).fit(data)
