from dataclasses import replace

import numpy as np
import pytest

from mortality_models import FitError, InputError, create_model
from tests.support import simulated_data

DATA = simulated_data(years=range(1980, 2010), sexes=("female",))


def surface(years):
    age, year = DATA.ages[:, None] / 100, (np.array(years) - 1980) / 30
    return -8 + 2 * age + 4 * age**3 - (1 - age) * year - 0.3 * year**2


@pytest.mark.parametrize(
    ("extrapolation", "expected"),
    [
        ("polynomial", surface([2014])),
        ("drift", surface([2009]) + 5 * (surface([2009]) - surface([1980])) / 29),
    ],
)
def test_an_exact_surface_is_extended(extrapolation, expected):
    data = replace(DATA, rates=np.exp(surface(DATA.years))[None]).without_years([1990])
    fit = create_model("polynomial", age_degree=3, year_degree=2, extrapolation=extrapolation).fit(data)
    np.testing.assert_allclose(fit.log_forecast(5)[0, :, -1:], expected)
    assert fit.n_parameters == 12


def test_degree_15_fits_and_its_extension_diverges():
    fit = create_model("polynomial", age_degree=15, year_degree=15).fit(DATA)
    assert np.median(np.abs(fit.fitted_rates / DATA.rates - 1)) < 0.1
    with pytest.raises(FitError, match="diverged"):
        fit.forecast(10)


def test_a_degree_beyond_the_data_is_refused():
    with pytest.raises(InputError, match="needs 11 ages"):
        create_model("polynomial").fit(DATA.take(ages=slice(5)))
    with pytest.raises(InputError, match="Lower year_degree"):
        create_model("polynomial", year_degree=10, window=10).check(DATA)
