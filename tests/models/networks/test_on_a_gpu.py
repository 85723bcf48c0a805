"""Every network on an emulated CUDA device. tests/workflows/test_cuda.py has what only a real one can show."""

from unittest import mock

import numpy as np
import pytest
import torch

from mortality_models import create_model, load_fit
from mortality_models.models.catalog import model_class
from mortality_models.models.estimate import Context
from mortality_models.models.families.networks.base import NetworkModel
from mortality_models.models.families.networks.engine import recurrent
from mortality_models.models.families.networks.engine.fused_layers import fused_layer
from mortality_models.models.names import MODELS
from tests.emulated_cuda import Operators, emulated_cuda
from tests.support import simulated_data

pytestmark = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")

DATA = simulated_data(ages=range(40, 90, 10), years=range(1980, 2010), populations="AB")
PASTS = [DATA.take(years=slice(-5)), DATA]
CORRECTING = {"target": "corrections", "steps_ahead": 5, "loss": "balanced_deviance"}
IMPROVING = CORRECTING | {"target": "changes"}
NETWORKS = {
    "lstm": ("lstm", {"units": [4, 3], "lookback": 3, "seeds": 2}),
    "gru": ("lstm", {"units": [4, 3], "lookback": 3, "cell": "gru", "optimizer": "rmsprop"}),
    "relu lstm": ("lstm", {"units": [4], "lookback": 3, "activation": "relu"}),
    "relu gru": ("lstm", {"units": [4], "lookback": 3, "activation": "relu", "cell": "gru"}),
    "correcting lstm": ("lstm", {"units": [4], "lookback": 3} | CORRECTING),
    "deep_wide": ("deep_wide", {"units": [6, 4], "dropout": 0.1, "epochs": 6, "patience": 1, "activation": "tanh"}),
    "correcting deep_wide": ("deep_wide", {"units": [6], "seeds": 2} | CORRECTING),
    "lstm of improvement": ("lstm", {"units": [4], "lookback": 4} | IMPROVING),
    "deep_wide of improvement": ("deep_wide", {"units": [6], "dropout": 0.1, "seeds": 2} | IMPROVING),
    "cnn": ("cnn", {"filters": 3, "lookback": 4, "dropout": 0.1, "target": "changes"}),
    "keras": ("keras", {"builder": "tests.keras_builders:dense", "lookback": 3}),
    "correcting keras": ("keras", {"builder": "tests.keras_builders:dense", "lookback": 3} | CORRECTING),
    "torch": ("torch", {"builder": "tests.torch_builders:dense", "lookback": 3}),
    "correcting torch": ("torch", {"builder": "tests.torch_builders:OverAges", "inputs": "surface"} | CORRECTING),
    "lstm index": ("lee_carter", {"index": "lstm", "index.units": [3], "index.epochs": 2, "index.dropout": 0.1}),
    "gru index": ("lee_carter", {"index": "gru", "index.units": [3], "index.epochs": 2}),
}


def created(case):
    name, settings = NETWORKS[case]
    return create_model(name, **({} if "index" in settings else {"epochs": 2}) | settings)


def test_every_network_is_among_them():
    shipped = {name for name in MODELS if issubclass(model_class(name), NetworkModel)}
    assert shipped <= {name for name, _ in NETWORKS.values()}


def test_the_emulated_device_refuses_what_a_real_one_does():
    with emulated_cuda():
        there = torch.ones(2).to("cuda") * 2
        assert (there.device.type, there.cpu().numpy().tolist()) == ("cuda", [2, 2])
        with pytest.raises(RuntimeError, match="two devices"):
            there + torch.ones(2)
        with pytest.raises(TypeError, match="to numpy"):
            there[:1].numpy()


@pytest.mark.parametrize("case", NETWORKS)
def test_it_learns_there_what_it_does_on_the_cpu_and_forecasts_without_it(case, tmp_path):
    model = created(case)
    on_cpu = model.fit_each(PASTS, Context(1))
    with emulated_cuda() as calls:
        on_gpu = model.fit_each(PASTS, Context(1, "cuda"))
    assert calls["_fused_adam_"] > 0
    assert (calls["lstm"] + calls["gru"] > 0) == (("lstm" in case or "gru" in case) and "relu" not in case)
    for expected, found in zip(on_cpu, on_gpu, strict=True):
        curves = (fit.estimate.first_learning_curve() for fit in (found, expected))
        np.testing.assert_allclose(*curves, rtol=1e-3)
        found.save(tmp_path)
        np.testing.assert_allclose(load_fit(tmp_path).log_forecast(6), expected.log_forecast(6), atol=1e-3)


def test_a_gpu_is_asked_for_deterministic_algorithms_and_full_precision_and_then_left_as_it_was():
    def settings():
        backends = torch.backends
        precisions = [part.fp32_precision for part in (backends.cuda.matmul, backends.cudnn.rnn, backends.cudnn.conv)]
        return torch.are_deterministic_algorithms_enabled(), backends.cudnn.deterministic, *precisions

    def watched(*arguments):
        seen.add(settings())
        return fused_layer(*arguments)

    before, seen = settings(), set()
    with emulated_cuda(), mock.patch.object(recurrent, "fused_layer", watched):
        for case in ("lstm", "lstm of improvement"):
            created(case).fit(DATA, device="cuda")
    assert seen == {(True, True, "ieee", "ieee", "ieee")}
    assert settings() == before != seen.pop()


def operators_a_step(model, datasets):
    def launched(epochs):
        with emulated_cuda(), Operators() as counted:
            model.model_copy(update={"epochs": epochs}).fit_each(datasets, Context(0, "cuda"))
        return counted.launched.total()

    return (launched(2) - launched(1)) / model.steps_per_epoch


@pytest.mark.skipif(not torch.backends.mkldnn.is_available(), reason="torch's CPU layer stands in for cuDNN's")
def test_a_step_of_the_reference_lstm_launches_few_kernels_and_a_stack_hardly_more():
    model = create_model("lstm", batch_size=32, steps_per_epoch=4, patience=None)
    alone = operators_a_step(model, [DATA])
    assert alone < 60
    assert operators_a_step(model.model_copy(update={"seeds": 2}), PASTS) < alone + 15
