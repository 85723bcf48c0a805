"""Intervals and paths, on made-up data whose underlying rates are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, poisson

from mortality_models import BacktestPlan, InputError, MortalityData, backtest, create_model, load_fit
from mortality_models.data.exposure import exposure_of
from mortality_models.evaluation.backtest import calibrated, fit_fold, forecast_fold
from mortality_models.evaluation.ensemble import blend
from mortality_models.models import uncertainty
from mortality_models.models.uncertainty.sampling import future_exposure, poisson_bounds
from tests.support import simulated_data

AGES, PAST, AHEAD = np.arange(0, 100, 5), 50, 17
PLAN = BacktestPlan(test_years=0)
SMALL = simulated_data(ages=AGES, years=range(1970, 2010))


def world(volatility=0.015, size=2e5, populations=24, seed=0):
    """Each age's log rate is a random walk with drift. Gives the past, and the future's true and observed rates."""
    generator, shape = np.random.default_rng(seed), (populations, len(AGES), PAST + AHEAD)
    shocks = 0.6 * generator.normal(size=(populations, 1, shape[-1])) + 0.8 * generator.normal(size=shape)
    truth = (1e-3 + 5e-5 * np.exp(0.09 * AGES))[:, None] * np.exp((volatility * shocks - 0.015).cumsum(axis=-1))
    deaths = generator.poisson(truth * size)
    series, years = [(str(number), "total") for number in range(populations)], 1950 + np.arange(shape[-1])
    data = MortalityData(series, AGES, np.full(len(AGES), 5), years, deaths / size, deaths, np.full(shape, size))
    return data.take(years=slice(PAST)), truth[..., PAST:], data.rates[..., PAST:]


def validated(model, data, plan=PLAN):
    return [forecast_fold(fit_fold(model, data, fold, seed=0), fold) for fold in plan.validation_folds(data)]


def calibrated_fit(name, data, plan=PLAN):
    model = create_model(name)
    return calibrated(model.fit(data), data, validated(model, data, plan))


def covered(forecast, rates):
    return (forecast.lower <= rates) & (rates <= forecast.upper)


def without_counts(data):
    return replace(data, deaths=np.full(data.shape, np.nan), exposure=np.full(data.shape, np.nan))


@pytest.mark.parametrize("name", ["lee_carter", "random_walk", "ensemble"])
@pytest.mark.parametrize("volatility", [0.005, 0.04])
def test_calibrated_intervals_hold_within_and_beyond_the_validated_horizon(name, volatility):
    past, truth, observed = world(volatility)
    fit = calibrated_fit(name, past)
    hits = covered(fit.forecast(AHEAD), observed)
    assert 0.92 < hits[..., :10].mean() < 0.98
    assert 0.92 < hits[..., 10:].mean() < 0.995
    assert covered(fit.forecast(AHEAD, interval="trend"), truth).mean() > 0.9
    assert 0.74 < covered(fit.forecast(10, level=0.8), observed[..., :10]).mean() < 0.88


def test_calibration_widens_only_the_ages_and_series_that_were_missed():
    past, _, _ = world()
    model = create_model("random_walk")
    folds = validated(model, past)
    miss = 0.3 * ((AGES >= 70)[:, None] | (np.arange(24) == 0)[:, None, None])
    missed = [replace(fold, log_rates=fold.log_rates + miss) for fold in folds]
    before, after = (calibrated(model.fit(past), past, f).forecast(10, interval="trend") for f in (folds, missed))
    widening = np.log(after.upper / after.rates) / np.log(before.upper / before.rates)
    assert widening[1:, AGES >= 80].mean() > 2
    assert widening[1:, AGES <= 40].mean() < 1.3
    assert widening[0].mean() > 1.5 * widening[1:].mean()


def test_calibration_finds_how_much_sampling_noise_a_jump_off_inherits():
    past, _, _ = world(volatility=0.005, size=2e4)
    observed, fitted = (calibrated_fit(name, past).calibration for name in ("random_walk", "lee_carter"))
    assert observed.arrays["inherited"] == pytest.approx(1, abs=0.4)
    assert fitted.arrays["inherited"] < 0.3


def test_one_lucky_fold_narrows_little_and_less_beyond_its_horizon():
    past, _, _ = world(populations=1)
    model = create_model("random_walk")
    (fold,) = validated(model, past, BacktestPlan(horizon=3, folds=1, test_years=0))
    perfect = replace(fold, log_rates=np.log(fold.fold.future(past).rates))
    factors = calibrated(model.fit(past), past, [perfect]).calibration.factors(50)
    assert 0.5 < factors[..., :3].min() < 1
    assert factors[..., -1].min() > 0.95


def test_the_trend_is_never_known_better_further_out():
    forecast = calibrated_fit("lee_carter", SMALL).forecast(50, interval="trend")
    assert (np.diff(np.log(forecast.upper / forecast.lower)) > -1e-12).all()


def test_validation_coverage_is_uncalibrated_and_test_coverage_is_calibrated():
    past, _, _ = world(populations=4)
    model, plan = create_model("naive"), BacktestPlan(folds=1)
    result = backtest(model, past, plan)
    (fold,), test = plan.validation_folds(past), plan.test_fold(past)
    plain = fit_fold(model, past, fold, 0).forecast(10)
    assert result.validation.overall["coverage"] == covered(plain, fold.future(past).rates).mean()
    final = calibrated_fit("naive", test.past(past), BacktestPlan(folds=1, test_years=0)).forecast(10)
    assert result.test.overall["coverage"] == covered(final, test.future(past).rates).mean()


def test_a_blend_has_the_spread_of_the_ensemble_that_it_stands_for():
    members = [validated(create_model(name), SMALL) for name in ("lee_carter", "lee_carter")]
    blended, own = blend(SMALL, members, "mse_log").held_out[0], members[0][0]
    np.testing.assert_allclose(blended.spread, own.spread)


@pytest.mark.parametrize("z", [1.2816, 1.96, 2.5758])
def test_poisson_bounds_are_within_a_death_of_the_exact_quantiles(z):
    deaths, tail = np.geomspace(0.01, 1e4, 60), norm.cdf(-z)
    for bound, chance in zip(poisson_bounds(deaths, z), (tail, 1 - tail), strict=True):
        assert np.abs(bound * deaths - poisson.ppf(chance, deaths)).max() < 1


@pytest.mark.parametrize("trend", [0.05, 0.3, 0.8])
@pytest.mark.parametrize("deaths", [0.3, 2, 10, 1000])
def test_bounds_match_simulated_counts_around_an_uncertain_rate(deaths, trend):
    generator = np.random.default_rng(0)
    counts = generator.poisson(deaths * generator.lognormal(0, trend, 100_000))
    spread = uncertainty.Spread(np.array(trend), np.array(deaths**-0.5), np.array(0))
    found = uncertainty.bounds(np.log(deaths), spread, 0.95)
    assert found == pytest.approx(np.quantile(counts, [0.025, 0.975]), rel=0.03, abs=1)


@pytest.mark.parametrize("size", [2e3, 2e7])
def test_noise_follows_the_expected_deaths(size):
    past, _, observed = world(size=size)
    fit = calibrated_fit("lee_carter", past)
    seen, trend = fit.forecast(10), fit.forecast(10, interval="trend")
    children = covered(seen, observed[..., :10])[:, :4].mean()
    assert children > 0.92
    if size > 1e6:
        assert children < 0.98
        np.testing.assert_allclose(seen.upper, trend.upper, rtol=0.01)
    else:
        # With one death expected, none is no surprise, and whole counts overshoot the level.
        assert (seen.lower[:, 0] == 0).mean() > 0.9
        assert (trend.lower > 0).all()


def test_rates_alone_reveal_their_exposure():
    past, _, observed = world(volatility=0.005, size=2e4)
    assert np.median(exposure_of(without_counts(past))) == pytest.approx(2e4, rel=0.25)
    fit = calibrated_fit("lee_carter", without_counts(past))
    assert 0.92 < covered(fit.forecast(10), observed[..., :10]).mean() < 0.98


def test_a_large_cohort_is_followed_as_it_ages():
    data = simulated_data(ages=range(10), sexes=("male",))
    exposure = np.where(data.ages == 2, 2000.0, 1000.0)[:, None] * np.ones(data.shape)
    future = future_exposure(data, exposure, np.full((1, 10, 4), 0.1))
    assert future[0, 6, 3] == pytest.approx(2000 * np.exp(-0.4))
    assert future[0, 0, 3] == 1000


@pytest.mark.parametrize("name", ["lee_carter", "random_walk", "ensemble"])
def test_paths_fill_the_trends_interval_around_the_point_forecast(name):
    fit = calibrated_fit(name, SMALL)
    forecast, paths = fit.forecast(20, interval="trend"), fit.simulate(20, paths=1000)
    assert covered(forecast, paths).mean() == pytest.approx(0.95, abs=0.02)
    errors = np.log(paths / forecast.rates)
    assert np.abs(errors.mean(axis=0) / errors.std(axis=0)).max() < 0.15
    np.testing.assert_allclose(fit.simulate(5, paths=1000), paths[..., :5])


def test_paths_hang_together_over_ages_years_and_sexes():
    logs = np.log(create_model("random_walk").fit(SMALL).simulate(20, paths=1000))
    next_year, next_age, other_sex, far_age = (
        np.corrcoef(logs[:, 0, 14, 18], logs[:, *cell])[0, 1]
        for cell in [(0, 14, 19), (0, 15, 18), (1, 14, 18), (0, 0, 18)]
    )
    assert next_year > next_age > other_sex > 0.5 > far_age


def test_the_bootstrap_adds_the_sampling_error_of_a_jump_off():
    past, _, _ = world(size=2e4, populations=2)
    fit = create_model("naive").fit(past)
    plain, wider = (fit.forecast(1, interval="trend", bootstrap=count) for count in (0, 200))
    added = (np.log(wider.upper / wider.rates) ** 2 - np.log(plain.upper / plain.rates) ** 2) / 1.96**2
    assert np.median(added * past.deaths[..., -1:]) == pytest.approx(1, rel=0.15)
    np.testing.assert_array_equal(wider.rates, plain.rates)
    assert covered(wider, fit.simulate(1, bootstrap=200)).mean() == pytest.approx(0.95, abs=0.015)


def test_calibration_is_saved_with_the_fit(tmp_path):
    fit = calibrated_fit("lee_carter", SMALL)
    fit.save(tmp_path)
    loaded = load_fit(tmp_path)
    np.testing.assert_array_equal(loaded.forecast(15).upper, fit.forecast(15).upper)
    np.testing.assert_array_equal(loaded.simulate(15, 5), fit.simulate(15, 5))
    assert not np.allclose(replace(loaded, calibration=None).forecast(15).upper, fit.forecast(15).upper)


AWKWARD = {
    "one age": SMALL.take(ages=[12]),
    "an age never seen": SMALL.hide((AGES == 50)[:, None]),
    "a series too young for any fold": SMALL.hide((np.arange(2) == 1)[:, None, None] & (SMALL.years < 2007)),
    "a series that ended": SMALL.hide((np.arange(2) == 1)[:, None, None] & (SMALL.years > 1995)),
    "every other year": SMALL.without_years(range(1971, 2010, 2)),
    "a village": simulated_data(ages=AGES, years=range(1970, 2010), size=3),
    "no change at all": replace(without_counts(SMALL), rates=np.full(SMALL.shape, 0.01)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("counts", [True, False])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_gets_sound_intervals(case, counts):
    data = AWKWARD[case] if counts else without_counts(AWKWARD[case])
    fit = calibrated_fit("naive", data, BacktestPlan(folds=2, step=2, test_years=0))
    forecast = fit.forecast(30, bootstrap=2)
    assert np.isfinite(fit.spread(30)).all()
    assert ((forecast.lower < forecast.rates) & (forecast.rates < forecast.upper)).all()
    assert np.isfinite(fit.simulate(30, paths=3)).all()


@pytest.mark.parametrize(
    ("paths", "limit"), [(0, "1 to 1,000,000"), (10**12, "1 to 1,000,000"), (10**6, "250,000,000")]
)
def test_too_many_paths_are_refused_before_any_is_drawn(paths, limit):
    with pytest.raises(InputError, match=limit):
        create_model("naive").fit(SMALL).simulate(60, paths)


@pytest.mark.parametrize(
    "bad", [{"level": 1}, {"interval": "wide"}, {"bootstrap": 1}, {"bootstrap": 10**9}, {"horizon": 2050}]
)
def test_a_bad_request_is_named(bad):
    with pytest.raises(InputError, match=f"The {next(iter(bad))} is"):
        create_model("naive").fit(SMALL).forecast(**{"horizon": 3} | bad)
