import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mortality_models import BacktestPlan, InputError, backtest, compare, create_model
from mortality_models.evaluation.comparison import paired_tests, welch_test, yearly_errors
from tests.support import simulated_data


def against_zero(differences, horizon, years=None):
    years = years or range(len(differences))
    return paired_tests(zip(years, differences, strict=True), [(year, 0.0) for year in years], horizon)


def test_the_paired_t_test_is_scipys():
    first, second = np.random.default_rng(0).random((2, 15))
    result, expected = paired_tests(enumerate(first), enumerate(second), 5), stats.ttest_rel(first, second)
    assert (result.t_statistic, result.t_p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_diebold_mariano_by_hand():
    # The mean is 3.5, and the autocovariances at lags 0 and 1 are 17.5 / 6 and 8.75 / 6.
    statistic = 3.5 / math.sqrt((17.5 + 2 * 8.75) / 6 / 6) * math.sqrt((6 + 1 - 4 + 2 / 6) / 6)
    result = against_zero([1, 2, 3, 4, 5, 6], 2)
    assert (result.dm_statistic, result.dm_p_value) == pytest.approx((statistic, 2 * stats.t.sf(statistic, 5)))
    assert against_zero([1, 2, 3, 4, 5, 6], 2, range(1950, 1980, 5)) == result


def test_years_across_a_hole_are_not_neighbours():
    statistic = 3.5 / math.sqrt((17.5 + 2 * 9) / 6 / 6) * math.sqrt((6 + 1 - 4 + 2 / 6) / 6)
    assert against_zero([1, 2, 3, 4, 5, 6], 2, [0, 1, 2, 7, 8, 9]).dm_statistic == pytest.approx(statistic)


def test_allowing_for_the_overlap_removes_most_false_alarms():
    shocks = np.random.default_rng(0).normal(size=(1000, 29))
    results = [against_zero(np.convolve(own, np.ones(10), "valid"), 10) for own in shocks]
    assert np.mean([result.t_p_value < 0.05 for result in results]) > 0.5
    assert np.mean([result.dm_p_value < 0.05 for result in results]) < 0.2


def against_one(differences, horizon=2):
    return paired_tests(enumerate(1 + np.array(differences)), enumerate([1.0] * len(differences)), horizon)


@pytest.mark.parametrize(
    ("differences", "tied"),
    [
        ([0.0] * 8, True),
        # Steady, but too small to matter.
        ([0.01] * 8, True),
        ([0.1] * 8, False),
        ([0.4, -0.2, -0.1, 0.5, 0.3, -0.3, 0.3, -0.1], True),
        # Its plain long-run variance is negative.
        ([0.5, -0.5, 0.5, -0.5, 0.5, -0.5, 0.5, -0.45], True),
        # As uneven, but half as much error again.
        ([2, -0.9, -0.9, 3, 2, -0.9, 0.5, -0.8], False),
        # It loses in all years but one.
        ([-0.01, 0.01, 0.01, 0.01, 0.01, 0.01, 0.2, 0.9], False),
    ],
)
def test_ties(differences, tied):
    result = against_one(differences)
    assert (result.tied, math.isfinite(result.dm_statistic)) == (tied, True)
    assert result.relative_difference == pytest.approx(np.mean(differences))
    assert paired_tests(enumerate([1.0] * 8), enumerate(1 + np.array(differences)), 2).tied == tied


def test_errors_that_grow_with_the_horizon_pass_the_test_and_are_no_tie():
    result = against_one([-0.05, *np.linspace(0, 2.2, 19) ** 2], 10)
    assert (result.dm_p_value > 0.05, result.tied) == (True, False)


def test_with_one_fold_the_gap_and_the_years_won_decide():
    close, far = against_one([0.1, -0.2, 0.3, 0.1], 4), against_one([1, -0.2, 1, 1], 4)
    assert (close.dm_p_value, close.tied, far.tied) == (None, True, False)
    assert against_one([], 4).t_p_value is against_one([0.5], 4).t_p_value is None


@pytest.mark.parametrize(
    ("differences", "clear"),
    [
        ([-0.1, -0.11, -0.09, -0.1], True),
        ([-0.4, 0.2, -0.3, 0.1], False),
        ([-0.8, 0.1, -0.7, 0], True),
        ([1] * 4, False),
    ],
)
def test_a_clear_lead_is_large_or_confirmed(differences, clear):
    assert against_one(differences, 4).first_is_clearly_better == clear


def test_two_backtests():
    data, plan = simulated_data(ages=range(40, 90, 5)), BacktestPlan(horizon=5, folds=4, test_years=0)
    plain, naive = (backtest(create_model(name), data, plan) for name in ("lee_carter", "naive"))
    result = compare(plain, naive)
    errors = plain.validation.overall["mse_log"], naive.validation.overall["mse_log"]
    assert result == paired_tests(*(yearly_errors(one.validation, "mse_log") for one in (plain, naive)), 5, errors)
    assert (result.years, result.dm_p_value < 0.05, result.mean_difference < 0) == (20, True, True)
    assert compare(plain, naive, "aic") == result
    with pytest.raises(InputError, match="different folds"):
        compare(plain, backtest(create_model("naive"), data, BacktestPlan(folds=1)))
    with pytest.raises(InputError, match="not defined for this data"):
        compare(plain, naive, "e0_mae")


def test_the_test_over_seeds_is_welchs():
    first, second = [0.0273, 0.0251, 0.0290], [0.0270, 0.0277, 0.0263, 0.0268]
    assert welch_test(first, second) == pytest.approx(tuple(stats.ttest_ind(first, second, equal_var=False)))
    assert welch_test(first, [0.03]) == pytest.approx(tuple(stats.ttest_1samp(first, 0.03)))
    assert welch_test([0.02], [0.03]) == welch_test([0.02, 0.02], [0.03]) == (None, None)


def test_a_lead_in_every_year_is_a_tie_if_the_seeds_explain_it():
    years = np.linspace(1, 2, 20)
    lead = paired_tests(enumerate(0.92 * years), enumerate(years), horizon_steps=1)
    assert (lead.is_clear, lead.tied) == (True, False)
    lucky = replace(lead, seed_p_value=0.3)
    assert (lucky.is_clear, lucky.tied, lucky.first_is_clearly_better) == (False, True, False)
