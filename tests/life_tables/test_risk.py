"""An annuity's risk against a case with a closed form."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from mortality_models import Estimate, InputError, Model, MortalityData, create_model, life_table
from mortality_models.data.shock_rule import ShockRule
from mortality_models.life_tables.risk.annuitants import Annuitants
from mortality_models.life_tables.risk.capital import annuity_risk
from mortality_models.life_tables.risk.next_year import NextYear
from tests.support import simulated_data, struck

RATE, SPREAD, INTEREST, WINDOW = 0.05, 0.1, 0.03, 4


class UnknownLevel(Model):
    """One constant rate, estimated by the window's mean log. Its error is normal, and the same in all years."""

    def estimate(self, data, context):
        level = np.nanmean(np.log(data.rates), axis=-1, keepdims=True)
        return Estimate(np.broadcast_to(level, data.shape), {"level": level}, n_parameters=1)

    def project(self, estimate, data, steps, noise):
        return estimate.arrays["level"] + SPREAD * noise.normal(1, 1, steps=1) + np.zeros(steps)

    def path_variances(self, estimate, data, steps):
        return np.full((*data.shape[:2], steps), SPREAD**2)

    @property
    def has_own_intervals(self):
        return True


def constant_rates(people=1e9):
    exposure = np.full((1, 2, 20), people)
    cells = (0 * exposure + RATE, RATE * exposure, exposure)
    return MortalityData([("A", "male")], [65, 66], [1, np.inf], range(1990, 2010), *cells)


def annuity(first, later):
    """The first year's log rate is so far from the estimate, and that of all later years so far."""
    living = [np.exp(-RATE * np.exp(shift)) / (1 + INTEREST) for shift in (first, later)]
    return 1 + living[0] / (1 - living[1])


def risk_of(fit, ages=(65,), **sizes):
    return annuity_risk(Annuitants(fit, ages, INTEREST), **sizes).table


def test_the_closed_form():
    """A refit gives the new year a weight of one in WINDOW."""
    row = risk_of(UnknownLevel(window=WINDOW).fit(constant_rates()), paths=10_000, refits=60).iloc[0]
    low, best = NormalDist(0, SPREAD).inv_cdf(0.005), annuity(0, 0)
    shifts, weights = np.polynomial.hermite_e.hermegauss(20)
    mean = np.average(annuity(SPREAD * shifts, SPREAD * shifts / WINDOW), weights=weights)
    assert row.best_estimate == pytest.approx(1 / (1 - np.exp(-RATE) / (1 + INTEREST)))
    assert row.stress == pytest.approx(1 / (1 - (1 - 0.8 * (1 - np.exp(-RATE))) / (1 + INTEREST)))
    assert row.run_off_capital == pytest.approx(annuity(low, low) / best - 1, abs=3 * row.run_off_error)
    assert row.one_year_capital == pytest.approx(annuity(low, low / WINDOW) / mean - 1, abs=3 * row.one_year_error)
    mild = NormalDist(0, SPREAD).inv_cdf(0.05)
    assert row.one_year_capital_95 == pytest.approx(annuity(mild, mild / WINDOW) / mean - 1, rel=0.03)
    assert row.run_off_error < 0.03 * row.run_off_capital
    assert row.one_year_error < 0.03 * row.one_year_capital


def test_a_simulated_year_is_added_to_the_data_as_a_retrain_would_get_it():
    data = replace(struck(simulated_data(ages=range(60, 95, 5)), range(2006, 2010), 1.12), shock_rule=ShockRule("auto"))
    fit = create_model("local_trend").fit(data.up_to(2008))
    next_year = NextYear(fit)
    refit = fit.refit(longer := next_year.data_with(data.rates[..., -1] * next_year.exposure))
    np.testing.assert_allclose(longer.rates, data.rates)
    np.testing.assert_allclose(refit.log_forecast(20), fit.refit(data).log_forecast(20), atol=0.002)
    np.testing.assert_array_equal(next_year.log_rates, fit.log_forecast(1)[..., 0])


def test_a_year_after_given_shock_years_counts_in_full_and_after_estimated_ones_by_degree():
    years = range(2006, 2010)
    data = struck(simulated_data(ages=range(60, 100, 5), sexes=("male",)), years, 1 + 0.2 * 0.7 ** np.arange(-46, 4))
    fits = (create_model("local_trend").fit(replace(data, shock_rule=ShockRule(rule))) for rule in ("auto", years))
    estimated, given = (risk_of(fit, paths=400, refits=30).one_year_capital[0] for fit in fits)
    assert estimated < 0.7 * given


def test_the_regression_knows_what_a_refit_takes_out_of_a_heavy_year():
    fit = create_model("naive").fit(replace(simulated_data(ages=range(60, 100, 5)), shock_rule=ShockRule("auto")))
    next_year = NextYear(fit)
    light, heavy = next_year.passing(next_year.expected_deaths * np.exp([-0.15, 0.15])[:, None, None])
    assert (light.tolist(), heavy) == ([0, 0], pytest.approx([0.15, 0.15], abs=0.03))


def test_the_stated_error_is_the_spread_between_seeds():
    fit = UnknownLevel(window=WINDOW).fit(constant_rates(people=3e3))
    rows = [risk_of(fit, paths=1000, refits=30, seed=seed).iloc[0] for seed in range(10)]
    for name in ("run_off", "one_year"):
        spread = np.std([row[f"{name}_capital"] for row in rows], ddof=1)
        assert 0.5 < np.mean([row[f"{name}_error"] for row in rows]) / spread < 2


def test_the_best_estimate_is_the_cohort_tables():
    fit = create_model("lee_carter").fit(simulated_data(ages=range(60, 95), sexes=("male",)).without_years([2009]))
    found = risk_of(fit, (80, 65), paths=400, refits=30).set_index("age")
    for age in (65, 80):
        table = life_table(fit, cohort=2010 - age, interest=INTEREST, paths=40).set_index("age")
        assert found.best_estimate[age] == pytest.approx(table.annuity[age])


def test_a_reference_gets_a_year_that_the_book_follows():
    book = simulated_data(ages=range(60, 90), years=range(1998, 2010), sexes=("male",), size=2e3, seed=1)
    nation = simulated_data(ages=range(50, 95), populations=("N",), size=1e6)
    next_year = NextYear(create_model("relative").fit(replace(book, reference=nation)))
    years = next(next_year.outcomes(500, seed=0))
    longer = next_year.data_with(years.deaths[0], years.reference_deaths[0])
    assert (longer.last_year, longer.reference.last_year, longer.has_counts) == (2010, 2010, True)
    assert np.corrcoef(years.log_rates[:, 0].mean(axis=-1), years.reference_deaths[:, 1].sum(axis=-1))[0, 1] > 0.2


def test_what_has_no_one_year_risk_is_refused():
    with pytest.raises(InputError, match="needs single years"):
        risk_of(create_model("naive").fit(simulated_data(years=range(1960, 2010, 5))))
    with pytest.raises(InputError, match="such as --at 65"):
        risk_of(create_model("naive").fit(simulated_data(ages=range(50, 95, 5))), [67])
    with pytest.raises(InputError, match="from 30 to 10,000"):
        risk_of(create_model("naive").fit(constant_rates()), refits=10**6)
