import numpy as np
import pytest

from mortality_models import BacktestPlan, InputError
from tests.support import simulated_data

DATA = simulated_data(ages=range(60, 63), years=range(1960, 2010))


def origins(plan, data):
    return [fold.origin(data) for fold in plan.validation_folds(data)]


def test_validation_ends_where_the_test_years_begin():
    plan = BacktestPlan()
    assert origins(plan, DATA) == [1979, 1984, 1989]
    last = plan.validation_folds(DATA)[-1]
    assert last.past(DATA).last_year == 1989
    assert list(last.future(DATA).years) == list(range(1990, 2000))
    assert list(plan.test_fold(DATA).future(DATA).years) == list(range(2000, 2010))


def test_without_test_years_validation_reaches_the_last_year():
    plan = BacktestPlan(horizon=4, folds=2, step=3, test_years=0)
    assert origins(plan, DATA) == [2002, 2005]
    assert plan.test_fold(DATA) is None


def test_lengths_round_up_to_whole_periods():
    data = simulated_data(ages=range(60, 63), years=range(1950, 2010, 5))
    assert origins(BacktestPlan(horizon=7, folds=2, step=1, test_years=3), data) == [1989, 1994]


def test_too_few_years_names_the_number_needed():
    assert origins(BacktestPlan(), DATA.take(years=slice(38)))[0] == 1967
    with pytest.raises(InputError, match=r"needs 38 years .* has 37"):
        BacktestPlan().validation_folds(DATA.take(years=slice(37)))


def test_a_late_series_joins_once_it_has_a_past():
    data = DATA.hide((np.arange(2) == 1)[:, None, None] & (DATA.years < 1975))
    assert [len(fold.future(data).series) for fold in BacktestPlan().validation_folds(data)] == [1, 2, 2]


def test_a_fold_of_excluded_years_is_left_out():
    assert origins(BacktestPlan(horizon=2), DATA.without_years([1993, 1994])) == [1987, 1997]
    with pytest.raises(InputError, match="test years from 2008"):
        BacktestPlan(test_years=2).test_fold(DATA.without_years([2008, 2009]))
