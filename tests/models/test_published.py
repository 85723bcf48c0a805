"""Figures from the literature, obtained again from the same data."""

import numpy as np
import pytest

from mortality_models import create_model, read_data


@pytest.mark.parametrize(
    ("country", "sex", "published", "tolerance"),
    [
        ("ESP", "female", [0.074, 0.154, 0.085, 0.068], 0.003),
        ("ESP", "male", [0.072, 0.218, 0.091, 0.062], 0.003),
        ("FRATNP", "female", [0.057, 0.156, 0.081, 0.057], 0.005),
        ("FRATNP", "male", [0.053, 0.233, 0.090, 0.051], 0.005),
    ],
)
def test_lee_carter_and_polynomials_in_sample(real_data, country, sex, published, tolerance):
    data = read_data(real_data / "hmd" / country, ages="0-99", years="1985-2014", sexes=sex)
    polynomials = [create_model("polynomial", age_degree=degree, year_degree=degree) for degree in (5, 10, 15)]
    fits = [model.fit(data) for model in (create_model("lee_carter"), *polynomials)]
    errors = [np.abs(fit.fitted_rates / data.rates - 1).mean() for fit in fits]
    assert errors == pytest.approx(published, abs=tolerance)
