import numpy as np
import pytest

from mortality_models import read_data


def test_denmark_has_deaths_and_person_years():
    data = read_data("denmark")
    assert data.series == (("DNK", "female"), ("DNK", "male"))
    assert (data.years[0], data.last_year, data.ages[-1], data.age_widths[-1]) == (1974, 2012, 99, np.inf)
    assert (data.deaths[1, 0, 0], data.exposure[1, 0, 0]) == (459, 35963.33)


def test_us_probabilities_become_central_rates():
    data = read_data("us", sexes="male")
    assert data.shape == (1, 120, 108)
    assert data.rates[0, 0, 0] == pytest.approx(-np.log(1 - 0.145957))
