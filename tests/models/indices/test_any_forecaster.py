import numpy as np
import pytest

from mortality_models import create_model
from mortality_models.models.catalog import model_class
from mortality_models.models.indices import FORECASTERS
from mortality_models.models.names import MODELS
from tests.models.cases import CASES
from tests.support import simulated_data

DATA = simulated_data(ages=range(50, 90), years=range(1985, 2010), sexes=("female",)).without_years([1995])


def small_settings(forecaster):
    """The index settings of a conformance case, which are chosen to be quick."""
    settings = next((case.settings for case in CASES if case.settings.get("index") == forecaster), {})
    return {"index": forecaster} | {key: value for key, value in settings.items() if key.startswith("index.")}


def test_every_forecaster_has_a_conformance_case():
    assert {case.settings.get("index", "drift") for case in CASES} == set(FORECASTERS)


@pytest.mark.parametrize("forecaster", FORECASTERS)
@pytest.mark.parametrize("name", [name for name in MODELS if "index" in model_class(name).model_fields])
def test_any_forecaster_works_under_any_model_with_indices(name, forecaster):
    fit = create_model(name, **small_settings(forecaster)).fit(DATA)
    assert np.abs(np.log(fit.forecast(2).rates / DATA.rates[..., -1:])).mean() < 0.5
    assert (fit.simulate(2, paths=10).std(axis=0) > 0).all()
