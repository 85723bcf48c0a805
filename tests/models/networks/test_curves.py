"""The held-out loss by epoch, beside the training loss."""

import json

import numpy as np
import pytest
import torch

from mortality_models import Estimate, InputError, create_model, load_fit
from mortality_models.models.estimate import Context
from mortality_models.models.families.networks.engine.training import train
from mortality_models.report.figures.model_figures import parameter_figures
from tests.models.networks.test_on_a_gpu import DATA, NETWORKS
from tests.support import simulated_data

pytestmark = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")


def holding_out(case, **changes):
    name, settings = NETWORKS[case]
    prefix = "index." if "index" in settings else ""
    return create_model(name, **settings | {prefix + k: v for k, v in ({"epochs": 7, "patience": 2} | changes).items()})


@pytest.mark.parametrize("case", NETWORKS)
def test_every_network_gives_both_losses_for_the_same_epochs(case):
    # An index has one example a year, and a tenth of them must be enough for a mean.
    data = simulated_data(ages=range(60, 80, 5), years=range(1800, 2010)) if "index" in case else DATA
    losses = holding_out(case).fit(data).estimate.losses_by_epoch()
    trained, held_out = (dict(losses[name]) for name in ("train_loss", "held_out_loss"))
    assert list(trained) == list(held_out) == list(range(1, len(trained) + 1))
    assert 0.2 < held_out[len(trained)] / trained[len(trained)] < 5


@pytest.mark.parametrize("target", ["levels", "changes"])
def test_a_brief_training_takes_every_example_and_has_the_held_out_loss_of_a_twin(target):
    watched, unwatched = (create_model("lstm", target=target, epochs=4, patience=p).fit(DATA) for p in (10, None))
    assert list(unwatched.estimate.losses_by_epoch()) == ["train_loss"]
    assert len(watched.estimate.held_out_curve) == 4
    assert 0.2 < watched.estimate.held_out_curve[-1] / watched.estimate.learning_curve[-1] < 5
    assert watched.n_parameters == unwatched.n_parameters
    np.testing.assert_allclose(watched.log_forecast(5), unwatched.log_forecast(5), atol=1e-4)


def test_it_is_the_weighted_mean_error_on_examples_that_were_not_trained_on():
    model = holding_out("cnn", half_life=3)
    training = model.training_set(DATA)
    (learner,) = model._learners(training, Context(0))
    train([learner], model, "cpu")
    examples, rows = training.examples, learner.checked
    assert not set(rows) & set(learner.rows)
    targets, weights = examples.answers[rows].swapaxes(0, 1)
    errors = examples.scale * learner.network.predict([values[rows] for values in examples.inputs]) - targets
    assert model.fit(DATA).estimate.held_out_curve[-1] == pytest.approx(
        np.average(errors**2, weights=weights), rel=1e-4
    )


def test_over_fitting_shows():
    noisy = simulated_data(ages=range(40, 90), years=range(1980, 2010), size=3000)
    settings = {"target": "changes", "filters": 64, "epochs": 60, "patience": 50, "learning_rate": 0.01}
    estimate = create_model("cnn", **settings).fit(noisy).estimate
    assert estimate.learning_curve[-1] < estimate.learning_curve[0] / 2
    assert estimate.held_out_curve[-1] > 1.2 * min(estimate.held_out_curve)


def test_the_pair_never_comes_from_two_networks():
    def trained(*curves):
        return Estimate(np.empty(0), {}, 0, **dict(zip(("learning_curve", "held_out_curve"), curves, strict=False)))

    whole = Estimate(np.empty(0), {}, 0, parts={"a": trained(), "b": trained([2.0]), "c": trained([3.0], [4.0])})
    assert whole.losses_by_epoch() == {"train_loss": [(1, 2.0)]}


def test_a_user_gives_one_number_of_any_kind_for_each_epoch():
    estimate = Estimate(np.empty(0), {}, 0, learning_curve=np.array([3, 2]), held_out_curve=[np.nan, torch.tensor(4.0)])
    assert estimate.losses_by_epoch() == {"train_loss": [(1, 3.0), (2, 2.0)], "held_out_loss": [(2, 4.0)]}
    with pytest.raises(InputError, match="one value for every epoch"):
        Estimate(np.empty(0), {}, 0, learning_curve=[3, 2], held_out_curve=[4])


def test_it_is_saved_and_drawn_and_a_fit_from_before_it_opens(tmp_path):
    def drawn():
        (panel,) = next(one for one in parameter_figures(load_fit(tmp_path)) if one.title == "Training").panels
        return {trace.label: tuple(trace.y) for trace in panel.traces}

    fit = holding_out("cnn").fit(DATA)
    fit.save(tmp_path)
    trained = {"training examples": fit.estimate.learning_curve}
    assert drawn() == trained | {"held-out examples": fit.estimate.held_out_curve}
    saved = json.loads((tmp_path / "fit.json").read_text())
    del saved["estimate"]["held_out_curve"]
    (tmp_path / "fit.json").write_text(json.dumps(saved))
    assert drawn() == trained
