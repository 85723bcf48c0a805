from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from mortality_models import create_model
from mortality_models.errors import UnsuitableDataError
from tests.support import simulated_data

DATA = simulated_data(years=range(1995, 2010), sexes=("female",))
AGE = DATA.ages[:, None].astype(float)


def heligman_pollard(A, B, C, D, E, F, G, H):
    hump = np.where(AGE > 0, D * np.exp(-E * np.log(AGE.clip(1) / F) ** 2), 0)
    odds = A ** ((AGE + B) ** C) + hump + G * H**AGE
    return -np.log(1 - odds / (1 + odds))


X = AGE + 0.5
TEXTBOOK = {
    "gompertz": (lambda B, C: B * np.exp(C * X), {"B": 3e-5, "C": 0.09}),
    "gompertz_makeham": (lambda A, B, C: A + B * np.exp(C * X), {"A": 8e-4, "B": 3e-5, "C": 0.09}),
    "weibull": (lambda k, n: k * X**n, {"k": 2e-11, "n": 4.5}),
    "de_moivre": (lambda w: 1 / (w - X), {"w": 115}),
    "kannisto": (lambda B, C: B * np.exp(C * X) / (1 + B * np.exp(C * X)), {"B": 2e-5, "C": 0.11}),
    "heligman_pollard": (
        heligman_pollard,
        {"A": 2e-3, "B": 0.03, "C": 0.12, "D": 1e-3, "E": 10, "F": 21, "G": 4e-5, "H": 1.1},
    ),
}


def with_deaths_at(rates, seed=0, size=1e8):
    deaths = np.random.default_rng(seed).poisson(size * np.broadcast_to(rates, DATA.shape))
    return replace(DATA, deaths=deaths, exposure=np.full(DATA.shape, size), rates=deaths / size)


@pytest.mark.parametrize("law", TEXTBOOK)
@pytest.mark.parametrize("counts", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_known_parameters_are_recovered(law, seed, counts):
    rates, typical = TEXTBOOK[law]
    generator = np.random.default_rng(seed)
    truth = {key: value * generator.uniform(0.97, 1.03) for key, value in typical.items()}
    data = with_deaths_at(rates(**truth), seed, size=1e9)
    if not counts:
        data = replace(data, deaths=np.full(data.shape, np.nan))
    found = create_model("law", law=law).fit(data).estimate.parts["A female"].diagnostics
    assert found["converged"]
    assert found["last_year"] == pytest.approx(truth, rel=0.03, abs=0)


def test_the_likelihood_is_poisson():
    fit = create_model("law", from_age=0).fit(DATA)
    expected = poisson.logpmf(DATA.deaths, fit.fitted_rates * DATA.exposure).sum()
    assert fit.criteria["log_likelihood"] == pytest.approx(expected)
    assert fit.n_parameters == 3 * 15


def test_ages_below_the_law_keep_their_own_level_and_pace():
    pace = np.where(AGE < 30, 0.04, 0.02)
    curve = np.where(AGE < 30, 0.01 / (1 + AGE), 3e-5 * np.exp(0.09 * X))
    forecast = (
        create_model("law", law="gompertz").fit(with_deaths_at(curve * np.exp(-pace * np.arange(15)))).forecast(6)
    )
    np.testing.assert_allclose(forecast.rates[0, :, -1:], curve * np.exp(-pace * 20), rtol=0.02)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("law", TEXTBOOK)
def test_parameters_stay_valid_far_ahead_in_a_small_population(law):
    data = simulated_data(years=range(1995, 2010), sexes=("female",), size=500)
    paths = create_model("law", law=law).fit(data).simulate(100, paths=10)
    assert np.isfinite(paths).all()
    assert (paths > 0).all()


@pytest.mark.parametrize(("law", "ages"), [("kannisto", slice(50)), ("heligman_pollard", slice(55, 90))])
def test_ages_that_the_law_does_not_describe_are_refused(law, ages):
    with pytest.raises(UnsuitableDataError, match="Give more ages"):
        create_model("law", law=law).check(DATA.take(ages=ages))
