"""The `keras` model, and the shipped networks against their Keras versions in examples/keras."""

import numpy as np
import pytest

from mortality_models import InputError, create_model, load_fit
from mortality_models.data.log_rates import filled_log_rates
from mortality_models.models.families.networks.scaling import Scaling
from mortality_models.models.user_code import look_in
from mortality_models.search.experiment import load_experiment
from tests.support import ROOT, simulated_data

# Keras converts its own tensors in a way that NumPy deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")

EXAMPLES = ROOT / "examples" / "keras"
DATA = simulated_data(ages=range(0, 100, 5), years=range(1985, 2010))
QUICK = {"lookback": 3, "epochs": 2}


def own(builder, **settings):
    return create_model("keras", builder=f"tests.keras_builders:{builder}", **QUICK | settings)


def reference(builder, **arguments):
    look_in(EXAMPLES)
    inputs = "window" if builder == "recurrent" else "cell"
    return create_model("keras", builder=f"reference_networks:{builder}", inputs=inputs, arguments=arguments)


def twins(ours, theirs, data):
    """Our network with random weights, its Keras version, and inputs that both take."""
    frame, generator = Scaling(data, filled_log_rates(data), "levels", 1.0), np.random.default_rng(0)
    inputs = theirs.features(frame, frame.history[None, ..., -10:], np.array([7]))
    network = ours.build(frame, seed=0)
    network.load({key: generator.normal(0, 0.3, array.shape) for key, array in network.arrays().items()})
    return network, theirs.build(frame, seed=0), inputs


def arrays_of(*tensors):
    return [tensor[0].detach().numpy() for tensor in tensors]


def layers_of(twin, kind):
    return [layer for layer in twin.model.layers if type(layer).__name__ == kind]


def assert_same_function(network, twin, inputs):
    expected = twin.predict(inputs)
    assert expected.std() > 0.01
    np.testing.assert_allclose(network.predict(inputs), expected, atol=2e-5)


@pytest.mark.parametrize("activation", ["tanh", "relu"])
@pytest.mark.parametrize("cell", ["lstm", "gru"])
def test_our_recurrent_network_computes_what_keras_does(cell, activation):
    settings = {"units": [20, 5], "activation": activation, "cell": cell}
    network, twin, inputs = twins(create_model("lstm", **settings), reference("recurrent", **settings), DATA)
    for weights, layer in zip(arrays_of(*network.layers), layers_of(twin, cell.upper()), strict=True):
        if cell == "lstm":
            show, write, keep, candidate = np.split(weights, 4)
            weights = np.vstack([write, keep, candidate, show])
        features = len(layer.get_weights()[0])
        kernel, recurrent, bias = np.split(weights.T, [features, features + layer.units])
        layer.set_weights([kernel, recurrent, bias.squeeze()])
    layers_of(twin, "Dense")[0].set_weights(arrays_of(network.output, network.bias))
    assert_same_function(network, twin, inputs)


@pytest.mark.parametrize(("activation", "populations"), [("relu", ("A",)), ("tanh", ("A", "B"))])
def test_our_deep_and_wide_network_computes_what_keras_does(activation, populations):
    settings = {"units": [100, 100, 10, 100], "activation": activation, "dropout": 0.5, "age_embedding": 3}
    data = simulated_data(ages=range(0, 100, 5), populations=populations)
    network, twin, inputs = twins(create_model("deep_wide", **settings), reference("deep_wide", **settings), data)
    for table, layer in zip(network.embeddings, layers_of(twin, "Embedding"), strict=True):
        layer.set_weights(arrays_of(table))
    *hidden, output = layers_of(twin, "Dense")
    for block, dense, norm in zip(network.blocks, hidden, layers_of(twin, "BatchNormalization"), strict=True):
        block.norm.variance.abs_().add_(0.1)
        dense.set_weights(arrays_of(block.kernel, block.bias))
        norm.set_weights(arrays_of(*block.norm))
    output.set_weights(arrays_of(network.output, network.bias))
    assert_same_function(network, twin, inputs)


@pytest.mark.parametrize(("name", "builder", "size"), [("lstm", "recurrent", 2287), ("deep_wide", "deep_wide", 14360)])
def test_published_network_sizes(name, builder, size):
    settings = {"units": [20, 5] if name == "lstm" else [100, 100, 10, 100]}
    network, twin, _ = twins(create_model(name, **settings), reference(builder, **settings), simulated_data())
    assert network.size == twin.size == twin.model.count_params() == size


def test_a_cell_network_learns_and_is_saved_with_its_batch_statistics(tmp_path):
    fit = reference("deep_wide", units=[8]).model_copy(update={"epochs": 12, "learning_rate": 0.05}).fit(DATA)
    assert np.mean(np.log(fit.fitted_rates / DATA.rates) ** 2) < 0.05 * np.log(DATA.rates).var()
    fit.save(tmp_path)
    np.testing.assert_array_equal(load_fit(tmp_path).log_forecast(3), fit.log_forecast(3))


def test_the_seed_settles_the_weights_and_the_dropout():
    model = own("sequential", arguments={"dropout": 0.5})
    first, again, other = (model.fit(DATA, seed=seed).log_forecast(2) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_regulariser_joins_the_loss():
    fits = [own("sequential", arguments={"penalty": p}, epochs=10, learning_rate=0.2).fit(DATA) for p in (0, 1e3)]
    free, penalised = (np.linalg.norm(fit.estimate.parts["network 0"].arrays["0"]) for fit in fits)
    assert penalised < free / 3


def test_a_function_stands_for_its_import_path():
    by_path = own("dense")
    from tests.keras_builders import dense

    assert create_model("keras", builder=dense, **QUICK) == by_path


@pytest.mark.parametrize(
    ("builder", "settings", "message"),
    [
        ("missing", {}, "Cannot import 'tests.keras_builders:missing'"),
        ("dense", {"arguments.unit": 3}, "unexpected keyword argument 'unit'"),
        ("dense", {"arguments.units": {"first": 3}}, "'units' is a map"),
        ("dense", {"arguments.name": "net"}, "cannot be called 'name'"),
        ("dense", {"arguments.units": "many"}, r"failed at .*keras_builders.py, line \d+"),
        ("dense", {"inputs": "cell", "target": "changes"}, "or change 'inputs'"),
        ("named_inputs", {}, "Give a list, in order"),
        ("two_outputs", {}, r"Return one tensor shaped .* \(batch, 1\)"),
        ("without_inputs", {}, "Build one from keras.Input"),
        ("forgets_to_return", {}, "did not return a Keras model"),
    ],
)
def test_a_faulty_builder_is_explained(builder, settings, message):
    with pytest.raises(InputError, match=message):
        own(builder, **settings).fit(DATA)


def test_another_backend_is_refused(monkeypatch):
    monkeypatch.setenv("KERAS_BACKEND", "jax")
    with pytest.raises(InputError, match="Set it to torch"):
        own("dense")


def test_the_example_experiment_searches_the_builders_arguments():
    for family in load_experiment(EXAMPLES / "experiment.yaml").search.values():
        space = family.searched
        model = space.model_at(space.walk(lambda key, dimension: (dimension.values() or dimension.ends)[-1]))
        assert len(model.arguments["units"]) == space.search["layers"].high
