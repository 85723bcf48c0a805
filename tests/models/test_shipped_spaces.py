"""The search spaces and experiments that come with the package."""

import pytest

from mortality_models.models.names import MODELS
from mortality_models.search.experiment import load_experiment
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.shipped import shipped
from mortality_models.yaml_files import read_yaml

# One has nothing to tune, a sweep builds one from its winners, and two take their user's space.
NOT_SEARCHED = {"naive", "ensemble", "keras", "torch"}


def test_every_model_has_a_space():
    assert {read_yaml(path)["model"] for path in shipped("search_spaces").values()} == set(MODELS) - NOT_SEARCHED


@pytest.mark.parametrize("name", ["lee_carter_variants", "curves", "trend", "arch"])
def test_every_family_of_an_experiment_has_a_first_trial(name):
    assert all(study.ask() for study in PreparedSweep.of(load_experiment(name, {"source": "us"})).studies())


def test_all_has_every_model_and_on_rates_alone_skips_those_that_need_counts():
    studies = PreparedSweep.of(load_experiment("all", {"source": "us"})).studies()
    assert {study.space.model for study in studies} == set(MODELS) - {"ensemble", "keras", "torch"}
    skipped = [study for study in studies if not study.ask()]
    refusals = {study.family: study.refusal for study in skipped}
    assert "reference" in refusals.pop("relative")
    assert set(refusals) == {"cbd", "apc", "apci", "renshaw_haberman", "m7", "plat"}
    assert all("needs deaths and exposures" in refusal for refusal in refusals.values())
