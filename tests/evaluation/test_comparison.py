import math

import numpy as np
import pytest
from scipy import stats

from mortality_models import BacktestPlan, InputError, backtest, compare, create_model
from mortality_models.evaluation.comparison import paired_tests, yearly_errors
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


@pytest.mark.parametrize(
    ("differences", "tied"),
    [
        ([0.0] * 8, True),
        ([0.1] * 8, False),
        # Its plain long-run variance is negative.
        ([1, -1, 1, -1, 1, -1, 1, -0.9], True),
        ([-0.1, 5, 6, 5, 6, 5, 6, 5], False),
    ],
)
def test_ties(differences, tied):
    result = against_zero(differences, 2)
    assert (result.tied, math.isfinite(result.dm_statistic)) == (tied, True)


def test_exploding_errors_are_no_tie():
    result = against_zero(10.0 ** np.arange(8), 2)
    assert result.dm_p_value > 0.05
    assert not result.tied


@pytest.mark.parametrize("years", [0, 1, 4])
def test_one_fold_cannot_be_tested(years):
    result = against_zero([1, -2, 3, -1][:years], 4)
    assert (result.dm_p_value, result.tied, result.t_p_value is None) == (None, False, years < 2)


def test_two_backtests():
    data, plan = simulated_data(ages=range(40, 90, 5)), BacktestPlan(horizon=5, folds=4, test_years=0)
    plain, naive = (backtest(create_model(name), data, plan) for name in ("lee_carter", "naive"))
    result = compare(plain, naive)
    assert result == paired_tests(*(yearly_errors(one.validation, "mse_log") for one in (plain, naive)), 5)
    assert (result.years, result.dm_p_value < 0.05, result.mean_difference < 0) == (20, True, True)
    assert compare(plain, naive, "aic") == result
    with pytest.raises(InputError, match="different folds"):
        compare(plain, backtest(create_model("naive"), data, BacktestPlan(folds=1)))
    with pytest.raises(InputError, match="not defined for this data"):
        compare(plain, naive, "e0_mae")
