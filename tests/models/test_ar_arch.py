from dataclasses import replace

import numpy as np
import pytest

from mortality_models import InputError, create_model
from mortality_models.models.estimate import Noise
from tests.support import simulated_data


def simulated(ar=0.5, arch=0.4, degrees=np.inf, ages=12, years=400, seed=0):
    generator = np.random.default_rng(seed)
    shocks = generator.normal(size=(years, ages))
    if np.isfinite(degrees):
        shocks *= np.sqrt((degrees - 2) / generator.chisquare(degrees, shocks.shape))
    deviations, error = [np.zeros(ages)], np.zeros(ages)
    for shock in shocks[1:]:
        error = np.sqrt(0.002 + arch * error**2) * shock
        deviations.append(ar * deviations[-1] + error)
    rates = np.exp(-3 - 0.01 * np.arange(years) + np.transpose(deviations))[None]
    return replace(simulated_data(range(ages), range(2000 - years, 2000), sexes=("female",)), rates=rates)


def fitted(data, **options):
    fit = create_model("ar_arch", **options).fit(data)
    return fit, fit.estimate.parts["A female"].arrays


@pytest.mark.parametrize("degrees", [5, np.inf])
@pytest.mark.parametrize(
    ("ar", "arch", "seed"), [(-0.5, 0, 0), (-0.5, 0.6, 1), (0.8, 0, 2), (0.8, 0.6, 3), (0.2, 0.3, 4)]
)
def test_known_parameters_are_recovered(ar, arch, degrees, seed):
    data = simulated(ar, arch, degrees, seed=seed).without_years([1700, 1800, 1801])
    fit, found = fitted(data, innovations="gaussian" if np.isinf(degrees) else "student_t")
    assert fit.estimate.converged
    assert np.median(found["ar"]) == pytest.approx(ar, abs=0.06)
    assert np.median(found["arch"]) == pytest.approx(arch, abs=0.12)
    assert np.median(found["constant"]) == pytest.approx(0.002, rel=0.2)
    assert np.median(found["degrees"]) == pytest.approx(degrees, rel=0.35)


@pytest.mark.parametrize(("innovations", "distribution"), [("gaussian", "normal"), ("student_t", "t")])
def test_agrees_with_the_arch_package(innovations, distribution):
    arch_model = pytest.importorskip("arch").arch_model
    data = simulated(degrees=5, ages=3, years=200)
    fit, found = fitted(data, innovations=innovations)
    likelihood = 0
    for age, logs in enumerate(np.log(data.rates[0])):
        # The package's optimiser wants errors of about unit size.
        model = arch_model(20 * logs, np.linspace(-1, 1, 200), "ARX", 1, "ARCH", dist=distribution, rescale=False)
        reference = model.fit(disp="off", backcast=np.var(model.fit(disp="off").resid[1:]))
        ours = [found["ar"][age], 400 * found["constant"][age], found["arch"][age]]
        assert ours == pytest.approx(reference.params[["y[1]", "omega", "alpha[1]"]].tolist(), abs=0.01)
        likelihood += reference.loglikelihood + 199 * np.log(20)
    assert fit.criteria["log_likelihood"] == pytest.approx(likelihood, abs=0.1)


def test_the_forecast_returns_to_the_trend():
    fit, _ = fitted(simulated())
    np.testing.assert_allclose(fit.log_forecast(30)[0, :, -1], -3 - 0.01 * 429, atol=0.05)


def test_a_large_last_error_widens_the_next_year():
    calm = simulated()
    shocked = replace(calm, rates=calm.rates * np.where(calm.years == 1999, 1.5, 1))
    fits = [fitted(data)[0] for data in (calm, shocked)]
    spreads = [fit.projection.log_paths(1, Noise(300)).std(axis=0).mean() for fit in fits]
    assert spreads[1] > 3 * spreads[0]
    # The interval follows only in part, as it credits some of a model's spread to sampling noise.
    assert np.log(fits[1].simulate(1, paths=300)).std(axis=0).mean() > 1.5 * spreads[0]


def test_an_age_seen_in_few_years_does_not_extend_their_trend():
    data = simulated(years=60)
    rates = data.rates.copy()
    rates[0, -1] = np.nan
    rates[0, -1, 20:29] = 0.1 * np.exp(0.3 * np.arange(9) + 0.05 * (-1) ** np.arange(9))
    assert fitted(replace(data, rates=rates))[0].log_forecast(10).max() < 1


def test_too_few_years_are_refused():
    with pytest.raises(InputError, match="needs 7 years"):
        fitted(simulated(years=6))
