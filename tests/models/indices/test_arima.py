import json

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import kurtosis, t
from statsmodels.tsa.statespace.sarimax import SARIMAX

from mortality_models import FitError, InputError, create_model
from mortality_models.models.estimate import Context, Noise
from mortality_models.models.indices.arima import Arima, AutoArima


def simulated_index(ar=(), ma=(), drift=-1.0, years=60, seed=0, degrees=None):
    generator = np.random.default_rng(seed)
    shocks = generator.standard_t(degrees, years) if degrees else generator.normal(size=years)
    return (drift + lfilter([1, *ma], [1, *(-a for a in ar)], shocks)).cumsum()


def estimated(index, **settings):
    return Arima(**settings).estimate(np.atleast_2d(index), Context())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("missing", [[], [20, 21, 40, 58]])
@pytest.mark.parametrize("order", [(0, 1, 0), (2, 1, 1), (1, 0, 1), (0, 2, 2)])
def test_likelihood_and_forecast_agree_with_statsmodels(order, missing):
    index, (p, d, q) = simulated_index(ar=[0.5], ma=[0.3]), order
    index[missing] = np.nan
    estimate = estimated(index, p=p, d=d, q=q)
    found = estimate.parts["k1"].diagnostics
    past, future = np.split(np.arange(65.0)[:, None] ** np.arange(d, 2), [60]) if d < 2 else (None, None)
    reference = SARIMAX(index, past, order, use_exact_diffuse=True)
    same = reference.filter([*found["trend"], *found["ar"], *found["ma"], found["variance"]])
    np.testing.assert_allclose(Arima().project(estimate, 5, Noise())[0, 0], same.forecast(5, exog=future), atol=1e-5)
    assert same.llf >= reference.fit(disp=False).llf - 0.01
    if not missing:
        assert estimate.diagnostics["log_likelihood"] == pytest.approx(same.llf_obs[d:].sum(), abs=1e-4)


def test_known_parameters_are_recovered():
    found = estimated(simulated_index(ar=[0.6], ma=[0.4], years=300), p=1, q=1).parts["k1"].diagnostics
    assert [*found["ar"], *found["ma"], found["variance"]] == pytest.approx([0.6, 0.4, 1], abs=0.12)
    assert found["trend"] == pytest.approx([-1], abs=0.4)


def test_paths_carry_the_uncertainty_of_the_drift():
    estimate = estimated(simulated_index(years=21), q=0)
    variance = Arima().project(estimate, 20, Noise(4000))[:, 0, -1].var()
    assert variance == pytest.approx(estimate.parts["k1"].diagnostics["variance"] * (20 + 20**2 / 20), rel=0.08)


def test_paths_keep_the_correlation_between_indices():
    first = simulated_index()
    paths = Arima().project(estimated([first, simulated_index(seed=1) / 5 - first]), 3, Noise(500))
    assert np.corrcoef(paths[:, :, -1].T)[0, 1] < -0.9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("years", range(3, 9))
@pytest.mark.parametrize("order", [(0, 1, 0), (1, 0, 1), (0, 2, 1), (2, 1, 2)])
def test_a_short_series_works_or_says_what_it_needs(years, order):
    try:
        estimate = estimated(simulated_index(years=years), **dict(zip("pdq", order, strict=True)))
    except FitError as error:
        assert f"the index has {years}" in str(error)
    else:
        assert np.isfinite(Arima().project(estimate, 4, Noise(5))).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("slope", [0, -2])
def test_an_index_with_no_noise_is_continued(slope):
    forecast = Arima().project(estimated(slope * np.arange(20.0), p=1), 2, Noise())
    np.testing.assert_allclose(forecast[0, 0], [20 * slope, 21 * slope], atol=1e-6)


def test_a_search_that_stops_short_is_recorded(monkeypatch):
    from scipy.optimize import minimize

    monkeypatch.setattr("scipy.optimize.minimize", lambda *a, **k: minimize(*a, **k | {"options": {"maxiter": 1}}))
    assert estimated(simulated_index(ar=[0.6]), p=2, q=2).diagnostics["converged"] is False


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"index": "arma"}, "Did you mean 'arima'"),
        ({"index.p": 1}, "as in index=arima"),
        ({"index": "arima", "index.d": 3}, "'index.d'"),
        ({"index": "arima", "index.drif": True}, "unknown key 'index.drif'. Did you mean 'drift'"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        create_model("lee_carter", **settings)


def test_student_t_agrees_with_scipy_on_a_random_walk():
    index = simulated_index(years=200, degrees=4)
    estimate = estimated(index, q=0, innovations="student_t")
    found, reference = estimate.parts["k1"].diagnostics, t.fit(np.diff(index))
    assert [found["degrees_of_freedom"], *found["trend"]] == pytest.approx(reference[:2], rel=0.01)
    assert estimate.diagnostics["log_likelihood"] == pytest.approx(t.logpdf(np.diff(index), *reference).sum(), abs=0.01)


def test_heavy_tails_are_detected_recovered_and_simulated():
    index = simulated_index(ar=[0.5], years=400, degrees=4)
    gaussian, heavy = (estimated(index, p=1, q=0, innovations=kind) for kind in ("gaussian", "student_t"))
    assert gaussian.parts["k1"].diagnostics["residual_normality"]["p_value"] < 0.01
    assert heavy.diagnostics["fit_bic"] < gaussian.diagnostics["fit_bic"]
    found = heavy.parts["k1"].diagnostics
    assert found["ar"] == pytest.approx([0.5], abs=0.1)
    assert 3 < found["degrees_of_freedom"] < 6
    first_step = Arima().project(heavy, 1, Noise(5000))[:, 0, 0]
    assert kurtosis(first_step) > 1
    assert first_step.var() == pytest.approx(found["variance"], rel=0.2)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_box_jenkins_finds_the_order(d):
    index = np.diff(simulated_index(ma=[0.8], drift=0, years=150))
    for _ in range(d):
        index = index.cumsum()
    found = AutoArima(max_p=1, max_q=2).estimate(index[None], Context()).parts["k1"].diagnostics
    assert found["order"] == [0, d, 1]
    assert [test["p_value"] < 0.05 for test in found["kpss_by_d"]] == [True] * d + [False]
    table = np.array(found["bic_by_p_and_q"])
    assert table.shape == (2, 3)
    assert table[0, 1] == table.min()


def test_box_jenkins_leaves_out_orders_too_rich_for_the_series():
    found = AutoArima(criterion="aic").estimate(simulated_index(years=12)[None], Context()).all_diagnostics()
    assert found["k1"]["aic_by_p_and_q"][3][3] is None
    assert json.loads(json.dumps(found, allow_nan=False)) == found
