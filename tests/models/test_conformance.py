"""What must hold for every model."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import BacktestPlan, backtest, create_model, load_fit
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import calm_part
from mortality_models.errors import UnsuitableDataError
from mortality_models.evaluation.backtest import fit_fold
from mortality_models.models.names import MODELS
from tests.models.cases import CASES, for_model
from tests.support import simulated_data, struck

DATA = simulated_data(ages=range(0, 96, 1), years=range(1975, 2010))
PLAN = BacktestPlan(horizon=4, folds=1, test_years=4)


@pytest.fixture(scope="module", params=CASES, ids=str)
def model(request):
    return create_model(request.param.model, **request.param.settings)


@pytest.fixture(scope="module")
def fit(model):
    return fitted(model, DATA, seed=3)


def fitted(model, data, seed=0):
    return model.fit(for_model(model, data), seed=seed)


def assert_sound(forecast, data, steps):
    assert forecast.rates.shape == (*data.shape[:2], steps)
    assert forecast.years[0] == data.last_year + 1
    assert np.isfinite([forecast.rates, forecast.lower, forecast.upper]).all()
    assert (forecast.rates > 0).all()
    assert (forecast.lower >= 0).all()
    assert (forecast.lower <= forecast.rates).all()
    assert (forecast.rates <= forecast.upper).all()


def altered_from(data, year):
    factor = np.where(data.years >= year, 3.0, 1.0)
    return replace(data, rates=data.rates * factor, deaths=data.deaths * factor**2, exposure=data.exposure * factor)


def test_every_model_has_a_case():
    assert {case.model for case in CASES} == set(MODELS)


def test_forecast_is_sound(fit):
    assert_sound(fit.forecast(6), DATA, 6)
    assert fit.n_parameters > 0
    assert np.isfinite(fit.fitted_rates[..., -1]).all()


def test_longer_horizon_keeps_the_earlier_years(fit):
    short, long = fit.forecast(3), fit.forecast(7)
    np.testing.assert_allclose(long.rates[..., :3], short.rates, rtol=1e-5)
    np.testing.assert_allclose(long.upper[..., :3], short.upper, rtol=1e-5)


def test_paths_vary_and_repeat_with_their_seed(fit):
    paths = fit.simulate(4, paths=20, seed=1)
    assert paths.shape == (20, *DATA.shape[:2], 4)
    assert np.isfinite(paths).all()
    assert (paths.std(axis=0) > 0).mean() > 0.9
    np.testing.assert_array_equal(paths, fit.simulate(4, paths=20, seed=1))


def test_settings_survive_as_params(model, request):
    assert create_model(request.node.callspec.params["model"].model, **model.params) == model


def test_saved_fit_forecasts_the_same(fit, tmp_path):
    fit.save(tmp_path)
    loaded = load_fit(tmp_path)
    assert loaded.forecast(5).to_frame().equals(fit.forecast(5).to_frame())
    assert loaded.n_parameters == fit.n_parameters


def test_data_after_an_origin_changes_no_forecast_from_it(model):
    """Two separate fits agree exactly, so this also shows that the same seed gives the same result."""
    fold = PLAN.validation_folds(DATA)[0]
    altered = altered_from(DATA, fold.origin(DATA) + 1)
    first, second = (
        fit_fold(model, for_model(model, data), fold, seed=3).forecast(4).to_frame() for data in (DATA, altered)
    )
    assert first.equals(second)


def test_test_years_change_no_validation_score(model):
    small = DATA.take(series=[0])
    first, second = (backtest(model, for_model(model, data), PLAN) for data in (small, altered_from(small, 2006)))
    assert first.validation.overall == second.validation.overall
    assert first.test.overall["mse_log"] != second.test.overall["mse_log"]


def test_empty_cells(model):
    data = simulated_data(ages=range(96), years=range(1980, 2010), sexes=("female",), size=1500)
    assert (data.rates == 0).mean() > 0.1
    assert_sound(fitted(model, data).forecast(5), data, 5)


def test_missing_and_excluded_years_even_the_last(model):
    data = DATA.without_years([1985, 1986, 2004, 2008, 2009])
    late_start = (np.arange(2) == 1)[:, None, None] & (data.years < 1982)
    early_end = (np.arange(2) == 0)[:, None, None] & (data.years > 2005)
    data = data.hide(late_start | early_end | (np.random.default_rng(0).random(data.shape) < 0.02))
    assert_sound(fitted(model, data).forecast(5), data, 5)


def test_excluded_last_years_are_neither_seen_nor_skipped(model):
    """The forecast is that of data which ends before them, from the first year after them."""
    one = DATA.take(series=[0], years=slice(-20, None))
    excluded = fitted(model, altered_from(one, 2008).without_years([2008, 2009]))
    shorter = fitted(model, one.take(years=slice(-2)))
    np.testing.assert_allclose(excluded.log_forecast(3), shorter.log_forecast(5)[..., 2:], rtol=1e-6)


@pytest.mark.parametrize("years", [(2008, 2009), "auto"], ids=["given", "auto"])
def test_a_shock_sets_neither_the_level_nor_the_pace_and_its_excess_fades(model, years):
    one = DATA.take(series=[0], years=slice(-20, None))
    shocked = replace(struck(one, [2008, 2009], 1.3), shock_rule=ShockRule(years))
    calm = calm_part(for_model(model, shocked)) if years == "auto" else for_model(model, one.without_years(years))
    np.testing.assert_allclose(np.nansum(calm.deaths, axis=1), (one.deaths * calm.usable).sum(axis=1), rtol=0.05)
    excess = fitted(model, shocked).log_forecast(8) - model.fit(calm).log_forecast(8)
    assert excess[0, 60:, 0].mean() == pytest.approx(np.log(1.3) / 2, abs=0.025)
    np.testing.assert_allclose(excess[..., 1:], excess[..., :-1] / 2, atol=1e-5)


def test_old_ages_alone_are_fitted_or_refused_for_lack_of_ages(model):
    data = DATA.take(series=[0], ages=slice(60, 90))
    try:
        model.check(for_model(model, data))
    except UnsuitableDataError as refusal:
        assert "Give more ages" in str(refusal)
    else:
        assert_sound(fitted(model, data).forecast(3), data, 3)


def test_grouped_ages_and_five_year_periods(model):
    data = simulated_data(ages=[0, 1, *range(5, 101, 5)], years=range(1950, 1990, 5))
    data = replace(data, age_widths=np.r_[data.age_widths[:-1], np.inf])
    assert_sound(fitted(model, data).forecast(10), data, 2)


def test_rates_alone_are_fitted_or_refused_for_lack_of_counts(model):
    one = DATA.take(series=[0])
    data = replace(one, deaths=np.full(one.shape, np.nan), exposure=np.full(one.shape, np.nan))
    try:
        model.check(for_model(model, data))
    except UnsuitableDataError as refusal:
        assert "deaths and exposures" in str(refusal)
    else:
        assert_sound(fitted(model, data).forecast(3), data, 3)
