"""The `torch` model, with modules in the styles that people write them in."""

import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch

from mortality_models import InputError, create_model, load_fit
from mortality_models.models.estimate import Context, Noise
from mortality_models.models.families.networks.engine.training import train
from tests.emulated_cuda import emulated_cuda
from tests.models.networks import torch_styles
from tests.support import command_environment, simulated_data

pytestmark = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")

DATA = simulated_data(ages=range(30, 100, 10), years=range(1985, 2010), populations="AB", size=1e6)
CORRECTING = {"target": "corrections", "steps_ahead": 5}
STYLES = {
    **{name: {} for name in ("dense", "Recurrent", "Attending", "lazy", "Squeezed", "RandomFeatures", "AlwaysDrops")},
    **{name: {} for name in ("OwnRunningMean", "InPlace", "OptionalSex", "partly_frozen")},
    "Embedded": {"inputs": "cell"},
}


def own(builder, **settings):
    quick = {"lookback": 3, "epochs": 8, "patience": 3, "batch_size": 64, "learning_rate": 0.05}
    return create_model("torch", builder=f"{torch_styles.__name__}:{builder}", **quick | settings)


@pytest.mark.parametrize("style", STYLES)
def test_it_learns_repeats_with_its_seed_and_is_saved_whole(style, tmp_path):
    model = own(style, **STYLES[style])
    fit, again, other = (model.fit(DATA, seed=seed) for seed in (1, 1, 2))
    assert np.nanmean(np.log(fit.fitted_rates / DATA.rates) ** 2) < 0.05 * np.log(DATA.rates).var()
    np.testing.assert_array_equal(fit.log_forecast(2), again.log_forecast(2))
    assert not np.allclose(fit.log_forecast(2), other.log_forecast(2))
    fit.save(tmp_path)
    np.testing.assert_array_equal(load_fit(tmp_path).log_forecast(2), fit.log_forecast(2))


@pytest.mark.parametrize("style", ["RandomFeatures", "OwnRunningMean", "lazy", "Attending"])
def test_the_network_that_forecasts_is_the_one_that_was_trained(style):
    model, shorter = own(style), DATA.take(years=slice(-1))
    estimate = model.fit(DATA, seed=4).estimate
    # From one year earlier, it must give its own fitted values of the last year.
    history = estimate.arrays["history"][..., :-1].copy()
    # Cells outside the last window keep the scale as it was.
    history[0, :2, 0] = estimate.arrays["history"].min(), estimate.arrays["history"].max()
    found = model.project(replace(estimate, arrays={"history": history}), shorter, 1, Noise())
    np.testing.assert_allclose(found[0, ..., 0], estimate.fitted[..., -1], atol=1e-4)


@pytest.mark.parametrize(
    ("style", "settings"),
    [("Recurrent", {}), ("Attending", CORRECTING), ("lazy", {}), ("Embedded", {"inputs": "cell"} | CORRECTING)],
)
def test_it_trains_on_a_gpu(style, settings):
    model = own(style, **settings)
    with emulated_cuda() as calls:
        fit = model.fit(DATA, device="cuda")
    assert calls["_fused_adam_"] > 0
    curve = fit.estimate.learning_curve
    assert np.isfinite(fit.log_forecast(3)).all()
    assert min(curve) < curve[0]


def test_changing_inputs_and_weights_in_place_changes_nothing_else():
    found, expected = (own(style).fit(DATA).log_forecast(3) for style in ("InPlace", "Linear"))
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_batch_statistics_are_those_of_the_trained_weights_and_dropout_acts_in_training_alone():
    model = own("Embedded", inputs="cell", patience=None)
    training = model.training_set(DATA)
    (learner,) = model._learners(training, Context(0))
    train([learner], model, "cpu")
    network, inputs, seen = learner.network, training.examples.inputs, []
    norm = network.module.layers[1]
    norm.register_forward_pre_hook(lambda _, values: seen.append(values[0]))
    network.predict(inputs)
    np.testing.assert_allclose(norm.running_mean, torch.cat(seen).mean(dim=0), atol=1e-5)
    assert (norm.momentum, network.size) == (0.1, sum(weight.numel() for weight in network.module.parameters()) + 32)
    batch = [torch.from_numpy(values[None]) for values in inputs]
    assert not torch.equal(network(*batch, training=True), network(*batch, training=True))
    network.predict(inputs)
    assert not any(part.training for part in network.module.modules())


@pytest.mark.parametrize("style", ["dense", "Shortcut", "Recurrent", "lazy"])
def test_a_correction_starts_at_zero_and_can_leave_it(style):
    model = own(style, **CORRECTING)
    training = model.training_set(DATA)
    network = model._learners(training, Context(0))[0].network
    assert not network.predict(training.examples.inputs).any()
    outputs = network(*(torch.from_numpy(values[None]) for values in training.examples.inputs), training=True)
    trained = [tensor for tensor in network.tensors if tensor.requires_grad]
    assert any(gradient.any() for gradient in torch.autograd.grad(outputs.sum(), trained))


def test_a_keras_twin_learns_the_same():
    twins = [own("dense"), create_model("keras", **own("dense").params | {"builder": "tests.keras_builders:dense"})]
    training = twins[0].training_set(DATA)
    ours, theirs = (model._learners(training, Context(0))[0] for model in twins)
    theirs.network.load({key: values.T.copy() for key, values in ours.network.arrays().items()})
    for learner, model in zip((ours, theirs), twins, strict=True):
        train([learner], model, "cpu")
    np.testing.assert_allclose(ours.curve, theirs.curve, rtol=1e-3)


def test_the_callers_generators_are_left_as_they_were():
    def states():
        return torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate()  # noqa: NPY002

    before = states()
    own("RandomFeatures").fit(DATA).log_forecast(1)
    assert states() == before


def test_a_class_stands_for_its_import_path():
    assert create_model("torch", builder=torch_styles.Linear).builder == own("Linear").builder


@pytest.mark.parametrize(
    ("builder", "settings", "message"),
    [
        ("Linear", {"arguments.unit": 3}, "unexpected keyword argument 'unit'"),
        ("dense", {"arguments.units": "many"}, r"failed at .*torch_builders.py, line \d+, for Shape"),
        ("forgets_to_return", {}, "returned NoneType. Return an instance of torch.nn.Module"),
        ("returns_the_class", {}, "returned the class Linear"),
        ("bare_lstm", {}, r"returns a tuple. Return one tensor shaped \(batch, shape.outputs\)"),
        ("two_outputs", {}, r"shaped \(7, 2\) for a batch of 7. .* here is \(batch, 1\)"),
        ("YearsFirst", {"inputs": "surface", "steps_ahead": 2}, r"shape.ages, shape.outputs\), .* \(batch, 7, 2\)"),
        ("without_weights", {}, "depends on no trainable weight"),
        ("without_forward", {}, r"Add forward\(self, window, sex\)"),
        ("Greedy", {}, "takes 3 inputs, and there are 2"),
        ("SkipsAge", {"inputs": "cell"}, "takes 'sex' in place 2, and the inputs come in the order year, age, sex"),
        ("InDoubles", {}, "Make them torch.float32"),
        ("Embedded", {"inputs": "cell", "arguments.ages": 3}, r"styles.py, line \d+.* age \(batch, 1\) of integers"),
        ("FailsInTraining", {}, r"styles.py, line \d+.*TypeError"),
        ("Recurrent", {"arguments.batch_first": False}, "give batch_first=True"),
        ("Attending", {"arguments.batch_first": False}, "give batch_first=True"),
        ("reuses_a_layer", {"seeds": 2}, "one fold would learn from another"),
    ],
)
def test_a_faulty_builder_is_explained(builder, settings, message):
    with pytest.raises(InputError, match=message):
        own(builder, **settings).fit(DATA)


@pytest.mark.parametrize(("name", "other"), [("keras", "torch"), ("torch", "keras")])
def test_a_network_of_the_other_library_is_sent_to_its_model(name, other, monkeypatch):
    monkeypatch.setenv("KERAS_BACKEND", "torch")
    with pytest.raises(InputError, match=f"Use the model {other} for it"):
        create_model(name, builder=f"tests.{other}_builders:dense").fit(DATA)


MINE = """
from torch import nn
from my_sizes import UNITS  # é

def build(shape):
    return nn.Sequential(nn.Flatten(), nn.Linear(shape.lookback, UNITS), nn.Linear(UNITS, shape.outputs))
"""
WITHOUT_KERAS = """
import sys
sys.modules["keras"] = None
import numpy as np, mortality_models as mm
"""
SAVE = """
member = {"model": "torch", "params": {"builder": "my_network:build", "epochs": 3}}
fit = mm.create_model("ensemble", members=[member, "naive"]).fit(mm.read_data("denmark", ages="60-69"))
fit.save("../fit")
np.save("../expected.npy", fit.log_forecast(2))
"""
LOAD = """
fit = mm.load_fit("../fit")
np.testing.assert_array_equal(fit.log_forecast(2), np.load("../expected.npy"))
fit.refit(fit.data).save("../refit")
np.testing.assert_array_equal(mm.load_fit("../refit").log_forecast(2), fit.log_forecast(2))
"""


def test_a_saved_fit_opens_elsewhere_without_the_users_files_or_keras(tmp_path):
    def run(folder, script):
        (tmp_path / folder).mkdir(exist_ok=True)
        command = [sys.executable, "-B", "-c", WITHOUT_KERAS + script]
        return subprocess.run(command, cwd=tmp_path / folder, env=command_environment(), capture_output=True, text=True)

    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "my_network.py").write_text(MINE, encoding="utf-8")
    (tmp_path / "mine" / "my_sizes.py").write_text("UNITS = 3")
    for done in (run("mine", SAVE), run("elsewhere", LOAD)):
        assert done.returncode == 0, done.stderr
    (tmp_path / "mine" / "my_sizes.py").write_text("UNITS = 4")
    assert "do not fit the network that my_network:build builds now" in run("mine", LOAD).stderr
