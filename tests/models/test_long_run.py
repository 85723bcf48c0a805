"""Sixty years ahead: a champion's default basis, the width of long intervals, and the check that warns."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model, load_fit, read_data
from mortality_models.data.shock_rule import ShockRule
from mortality_models.evaluation.long_run_check import long_run_warnings
from mortality_models.models.base import Model
from mortality_models.models.estimate import Estimate, Noise
from mortality_models.models.uncertainty.usual import usual_spread
from tests.models.test_uncertainty import AWKWARD, calibrated_fit, without_counts
from tests.support import simulated_data

CALM = simulated_data(years=range(1970, 2010), size=1e6)
AGES, ELAPSED = CALM.ages[:, None], CALM.years - 1970
IS_MALE = np.array([0, 1])[:, None, None]


def times(logs, data=CALM):
    return replace(data, rates=data.rates * np.exp(logs), deaths=data.deaths * np.exp(logs))


def thinned(data, share):
    deaths = np.random.default_rng(0).poisson(share * data.deaths).astype(float)
    return replace(data, deaths=deaths, exposure=share * data.exposure, rates=deaths / (share * data.exposure))


def trend_spread(fit, steps=60):
    return fit.spread(steps).trend


class Line(Model):
    """The last rates, moved by `pace` a year and `bend` a year squared, with paths of a known spread."""

    pace: float = 0.0
    bend: float = 0.0
    doubt: float = 0.0
    complete: bool = False

    @property
    def has_own_intervals(self):
        return self.complete

    def estimate(self, data, context):
        logs = np.log(data.rates.clip(min=1e-5))
        return Estimate(logs, {"last": logs[..., -5:].mean(axis=-1, keepdims=True)}, 1)

    def project(self, estimate, data, steps, noise):
        ahead = np.arange(1, steps + 1)
        pace = self.pace + self.doubt * noise.normal(1, 1, steps=1)
        return estimate.arrays["last"] + pace * ahead + self.bend * ahead**2


BOYS_CATCH_UP = times(-0.006 * IS_MALE * (AGES < 20) * ELAPSED)
# Young adults have had a wave of deaths, and a second is under way.
TROUBLED = times(0.4 * np.exp(-(((AGES - 35) / 15) ** 2)) * np.sin(ELAPSED / 4.8))


@pytest.mark.parametrize("name", ["lee_carter", "random_walk", "polynomial"])
def test_boys_stay_above_girls(name):
    fit = create_model(name).fit(BOYS_CATCH_UP)
    assert np.diff(fit.log_forecast(60), axis=0).min() < -0.1
    assert np.diff(fit.steadied().log_forecast(60), axis=0).min() > 0
    assert any(warning.startswith("Male rates fall below") for warning in long_run_warnings(fit))


def test_the_local_trend_keeps_the_sexes_in_step_and_leaves_their_order_to_the_basis():
    fit = create_model("local_trend").fit(BOYS_CATCH_UP)
    own, ordered = (np.diff(one.log_forecast(100), axis=0)[0] for one in (fit, fit.with_basis(order_sexes=True)))
    assert own.min() < 0 < ordered.min()
    assert np.abs(np.diff(ordered)[:, -1]).max() < 0.001


def test_a_real_female_excess_stays():
    data = times(-0.7 * IS_MALE * np.exp(-(((AGES - 28) / 8) ** 2)))
    logs = create_model("local_trend").fit(data).steadied().log_forecast(60)
    assert (logs[1, 28] - logs[0, 28] < -0.25).all()


def jumps(fit):
    """Of the improvement between adult ages, shaped (series, age, year)."""
    return np.abs(np.diff(np.diff(fit.log_forecast(60)), axis=1))[:, 20:]


def test_improvement_is_smooth_over_ages_from_the_first_year():
    fit = create_model("random_walk").fit(times(0.03 * (AGES == 60) * ELAPSED))
    assert jumps(fit).max() > 0.02
    assert jumps(fit.steadied()).max() < 0.002
    assert [any("jumps" in text for text in long_run_warnings(one)) for one in (fit, fit.steadied())] == [True, False]


def test_a_cohort_effect_moves_on_with_its_cohort_until_the_long_run_has_taken_over():
    fit = create_model("local_trend").fit(times(0.1 * (CALM.years - AGES == 1935)))
    own, handed = (
        -np.diff(one.log_forecast(10), 2, axis=1)[:, 73 + np.arange(1, 11), range(10)] / 2
        for one in (fit, fit.steadied())
    )
    assert own.min() > 0.04
    np.testing.assert_allclose(handed, own, rtol=0.2)
    assert jumps(fit.steadied())[..., 24:].max() < 0.002
    assert not any("jumps" in warning for warning in long_run_warnings(fit.steadied()))


def test_a_cohort_that_enters_the_open_age_group_draws_no_warning():
    fit = create_model("local_trend").fit(read_data("denmark", years="1974-2011")).steadied()
    assert jumps(fit)[:, -2].max() > 0.01
    assert not any("jumps" in warning for warning in long_run_warnings(fit))


@pytest.mark.parametrize("name", ["lee_carter", "local_trend"])
def test_a_sound_forecast_is_left_nearly_alone_for_ten_years_and_draws_no_warning(name):
    fit = calibrated_fit(name, simulated_data(years=range(1970, 2010), size=1e7))
    assert np.abs(fit.steadied().log_forecast(10) - fit.log_forecast(10)).mean() < 0.005
    assert long_run_warnings(fit.steadied()) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("bend", "word"), [(0.0006, "rise"), (-0.002, "fall"), (0.01, "diverged")])
def test_a_model_that_runs_away_is_named_and_tamed(bend, word):
    fit = Line(pace=-0.015, bend=bend, doubt=0.05).fit(CALM)
    assert any(word in warning for warning in long_run_warnings(fit))
    sound = create_model("local_trend").fit(CALM).log_forecast(60)
    assert np.abs(fit.steadied().log_forecast(60) - sound)[..., -1].max() < 0.8
    assert np.isfinite(fit.steadied().simulate(60, 20)).all()


def test_noise_in_the_starting_rates_is_smoothed_but_an_open_age_keeps_its_level():
    nation = CALM.take(ages=slice(50, 91))
    nation = replace(times(0.5 * (nation.ages[:, None] == 90), nation), age_widths=[*nation.age_widths[1:], np.inf])
    truth, fit = np.log(nation.rates[..., -1]), create_model("naive").fit(thinned(nation, 0.01))
    before, after = (one.log_forecast(1)[..., 0] - truth for one in (fit, fit.steadied()))
    assert after[:, :-1].std() < 0.5 * before[:, :-1].std()
    np.testing.assert_allclose(after[:, -1], before[:, -1])


def test_a_band_too_wide_to_plan_on_is_named():
    (warning,) = [one for one in long_run_warnings(Line(doubt=0.02, complete=True).fit(CALM)) if "band" in one]
    assert "life expectancy at birth in 2069" in warning


def test_a_longer_horizon_leaves_the_earlier_years_as_they_were():
    fit = create_model("lee_carter").fit(CALM).steadied()
    for steps in (1, 10, 11):
        np.testing.assert_allclose(fit.log_forecast(steps), fit.log_forecast(60)[..., :steps])


def test_a_shock_fades_as_before():
    struck = replace(times(0.2 * (CALM.years == 2009)), shock_rule=ShockRule((2009,)))
    fits = [create_model("lee_carter").fit(data).steadied() for data in (struck, CALM.without_years([2009]))]
    excess = (fits[0].log_forecast(4) - fits[1].log_forecast(4))[:, 60:].mean(axis=(0, 1))
    assert excess == pytest.approx(excess[0] / [1, 2, 4, 8], abs=0.001)
    assert excess[0] > 0.07


def test_a_troubled_past_widens_the_next_years_far_more_than_the_distant_ones():
    calm, troubled = (trend_spread(calibrated_fit("local_trend", data))[:, 35] for data in (CALM, TROUBLED))
    assert (troubled[:, 9] > 2 * calm[:, 9]).all()
    assert (troubled[:, -1] < 1.25 * usual_spread(CALM, 60)[:, 35, -1]).all()


@pytest.mark.parametrize("name", ["local_trend", "lee_carter"])
@pytest.mark.parametrize("share", [1e-2, 1e-3])
def test_few_deaths_widen_the_trend_by_no_more_than_the_sampling_error_of_its_level(name, share):
    nation = times(np.random.default_rng(0).normal(0, 0.015, 40).cumsum()).take(ages=slice(55, None))
    book = thinned(nation, share)
    wide, narrow = (trend_spread(calibrated_fit(name, data).steadied()) for data in (book, nation))
    level_error = 1 / np.sqrt(share * nation.deaths[..., -1:])
    assert (wide - narrow <= level_error).all()


def test_a_model_with_its_own_intervals_gets_no_others():
    fit = Line(doubt=0.001, complete=True).fit(thinned(TROUBLED, 1e-3))
    fit = replace(fit, calibration=calibrated_fit("naive", fit.data).calibration)
    np.testing.assert_allclose(trend_spread(fit, 20) / np.arange(1, 21), 0.001, rtol=0.15)
    np.testing.assert_allclose(np.log(fit.simulate(20, 500)).std(axis=0) / np.arange(1, 21), 0.001, rtol=0.15)


def test_the_local_trend_knows_the_variance_of_its_paths():
    fit = create_model("local_trend").fit(simulated_data(range(0, 100, 10), range(1990, 2010), populations="AB"))
    drawn = fit.projection.log_paths(30, Noise(4000)).std(axis=0)
    np.testing.assert_allclose(drawn, fit.spread(30).model, rtol=0.06)


def test_a_basis_is_saved_and_survives_a_refit_on_other_series_and_ages(tmp_path):
    fit = calibrated_fit("lee_carter", BOYS_CATCH_UP).steadied()
    fit.save(tmp_path)
    np.testing.assert_array_equal(load_fit(tmp_path).forecast(60).upper, fit.forecast(60).upper)
    np.testing.assert_allclose(fit.refit(fit.data).forecast(60).upper, fit.forecast(60).upper)
    part = fit.refit(fit.data.take([1], slice(50, None)))
    assert [step.name for step in part.basis.steps] == [step.name for step in fit.basis.steps]
    np.testing.assert_allclose(part.calibration.factors(5), fit.calibration.factors(5)[1:, 50:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", [*AWKWARD, "periods of five years", "rates alone"])
def test_awkward_data_is_steadied_and_checked(case):
    periods = simulated_data([0, 1, *range(5, 100, 5)], range(1950, 2010, 5))
    data = (AWKWARD | {"periods of five years": periods, "rates alone": without_counts(CALM)})[case]
    fit = create_model("naive").fit(data).steadied()
    assert np.isfinite(fit.forecast(60).upper).all()
    assert all(warning.endswith(".") for warning in long_run_warnings(fit))
