"""The choices of pooled training, and the convolutional network."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from mortality_models import create_model
from mortality_models.errors import UnsuitableDataError
from mortality_models.models.families.networks.engine.convolution import ConvolutionNetwork
from mortality_models.models.families.networks.engine.training import loss_terms
from mortality_models.models.families.networks.examples import windows_before, windows_from
from mortality_models.models.families.networks.loss_weights import target_weights
from mortality_models.search.shipped import shipped
from mortality_models.yaml_files import read_yaml
from tests.support import simulated_data

WHOLE = simulated_data(ages=range(40, 90, 2), years=range(1970, 2010), populations="ABC")
PAST, FUTURE = WHOLE.take(years=slice(-8)), np.log(WHOLE.rates[..., -8:])
SMALL = {
    "lstm": {"units": [6], "lookback": 4, "epochs": 8, "learning_rate": 0.03},
    "deep_wide": {"units": [16], "epochs": 15},
    "cnn": {"filters": 8, "lookback": 4, "epochs": 60},
}


def cell_weights(data, loss, half_life):
    return np.moveaxis(target_weights(data, loss, half_life, steps=1)[..., 0], 0, -1)


def fitted(name, data=PAST, **settings):
    return create_model(name, **SMALL[name] | settings).fit(data)


def error(fit):
    return np.mean((fit.log_forecast(8) - FUTURE) ** 2)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    "settings",
    [
        {"target": "levels", "loss": "weighted", "steps_ahead": 8, "epochs": 40},
        {"target": "changes", "loss": "poisson", "steps_ahead": 3},
        {"target": "corrections", "loss": "mse_log", "steps_ahead": 5, "half_life": 20},
    ],
    ids=lambda settings: settings["target"],
)
def test_each_network_and_target_beats_the_last_rates(name, settings):
    assert error(fitted(name, **settings)) < 0.7 * error(create_model("naive").fit(PAST))


def test_changes_do_not_accelerate_with_the_year():
    logs = fitted("deep_wide", target="changes", readout="yearly", epochs=2).log_forecast(30)
    np.testing.assert_allclose(np.diff(logs, 2), 0, atol=1e-6)


def test_seeds_give_the_mean_of_distinct_networks():
    fit = fitted("cnn", seeds=3, epochs=2)
    parts = fit.estimate.parts.items()
    each = [replace(fit, estimate=replace(fit.estimate, parts={key: part})).log_forecast(4) for key, part in parts]
    assert len({logs.tobytes() for logs in each}) == 3
    np.testing.assert_allclose(fit.log_forecast(4), np.mean(each, axis=0))


def test_weights_halve_with_the_half_life():
    weights = cell_weights(PAST, "mse_log", half_life=5)
    np.testing.assert_allclose(weights[0, 0, [-11, -6, -1]], [0.25, 0.5, 1])


def test_precise_cells_weigh_more_and_only_poisson_counts_the_empty():
    data = simulated_data(size=3000, sexes=("female",)).without_years([1980])
    plain, weighted, poisson = (cell_weights(data, loss, None) for loss in ("mse_log", "weighted", "poisson"))
    empty = data.rates == 0
    assert set(plain[data.rates > 0]) == {1}
    assert weighted[0, 75].mean() > 10 * weighted[0, 10].mean()
    assert (plain + weighted)[empty].max() == 0 < poisson[empty].min()
    assert not (plain + weighted + poisson)[~data.usable].any()


def test_the_poisson_loss_is_least_at_the_mean_count():
    deaths = torch.tensor([0.0, 0, 1, 3, 0, 2, 0, 0])
    counted = deaths.clamp(min=0.5)
    answers = torch.stack([counted.log(), counted, (deaths > 0).float()], dim=1)[..., None]
    means = np.linspace(0.5, 1.5, 21)
    losses = [loss_terms(torch.full((8, 1), np.log(mean)), answers).mean().item() for mean in means]
    assert means[np.argmin(losses)] == pytest.approx(deaths.mean().item())


def test_the_shipped_spaces_of_networks_use_the_balanced_loss():
    spaces = [space for path in shipped("search_spaces").values() if (space := read_yaml(path))["model"] in SMALL]
    assert {space["fixed"]["loss"] for space in spaces} == {"balanced_deviance"}


def test_the_poisson_loss_asks_for_counts():
    with pytest.raises(UnsuitableDataError, match="deaths and exposures"):
        fitted("cnn", replace(PAST, deaths=np.full(PAST.shape, np.nan)), loss="poisson")


def test_targets_follow_their_windows():
    years = np.arange(1, 7)
    assert windows_before(years, 3)[:-1].tolist() == [[1, 2, 3], [2, 3, 4], [3, 4, 5]]
    assert windows_from(years[3:], 2).tolist() == [[4, 5], [5, 6], [6, 0]]


def test_the_convolution_is_that_of_torch():
    network = ConvolutionNetwork(0, (10, 7), filters=4, span=3, embeddings=[], dropout=0, start=np.zeros(16))
    network.output.data = torch.eye(16)[None]
    tables = torch.randn(5, 10, 7, generator=torch.Generator().manual_seed(0))
    filtered = torch.nn.functional.conv1d(tables.mT, network.kernel[0].T.reshape(4, 7, 3))
    torch.testing.assert_close(network(tables[None])[0], torch.nn.functional.max_pool1d(filtered, 2).flatten(1))


@pytest.mark.parametrize("target", ["levels", "corrections"])
def test_a_population_that_starts_late_or_ends_early_is_forecast_like_the_rest(target):
    late = (np.arange(6) < 2)[:, None, None] & (PAST.years < 1988)
    early = (np.arange(6) > 3)[:, None, None] & (PAST.years > 1997)
    logs = fitted("cnn", PAST.hide(late | early), target=target, steps_ahead=8).log_forecast(8)
    assert np.abs((logs - FUTURE).mean(axis=(1, 2))).max() < 0.08


def test_no_window_is_filled_from_its_own_target():
    data, model = PAST.without_years([1990]), create_model("lstm", lookback=4)
    counted = model.training_set(data).examples.answers[:, 1].reshape(len(data.years) - 4, -1).any(axis=1)
    assert data.years[4:][~counted].tolist() == [1990, 1991]
