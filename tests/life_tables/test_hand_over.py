"""q, improvement, a long-term rate and a base table, on rates that fall by 1% a year."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortality_models import InputError, create_model, life_table
from mortality_models.data.shock_rule import ShockRule
from mortality_models.life_tables.hand_over import HandOver
from tests.life_tables.laws import gompertz, rates_only
from tests.support import simulated_data

DATA = rates_only(gompertz, range(50, 100), range(1990, 2011), open_end=False)
FIT = create_model("random_walk").fit(DATA)
NOISY = create_model("lee_carter").fit(simulated_data(ages=range(50, 100), sexes=("male",)))


def true_q(age, year):
    return -np.expm1(-gompertz(age, year))


def handed(fit=FIT, block=None, horizon=30, value="rate", to_age=None, **basis):
    """Ages down and years across, of the first series."""
    fit = fit.with_basis(**basis)
    hand_over = HandOver(fit, horizon, np.array([0]), value, to_age)
    values = hand_over.forecast(fit.forecast_at_data_ages(horizon, interval="trend"))
    return pd.DataFrame(values.blocks[block or values.name][0], values.ages, values.years)


def base_table(folder, text, year=None):
    (folder / "base.csv").write_text(text)
    return {"base_table": folder / "base.csv", "base_year": year}


def test_q_and_improvement():
    assert handed(value="q").loc[70, 2020] == pytest.approx(true_q(70, 2020))
    scale = handed(value="improvement")
    for year in (2011, 2040):
        assert scale.loc[90, year] == pytest.approx(1 - true_q(90, year) / true_q(90, year - 1))


def test_improvement_is_yearly_on_data_by_longer_periods():
    fit = create_model("random_walk").fit(rates_only(gompertz, range(50, 100), range(1970, 2011, 5)))
    assert handed(fit, value="improvement").loc[50].to_numpy() == pytest.approx(0.00995, abs=2e-5)
    assert handed(fit, value="improvement", long_term_rate=0.02, converge_years=10).iloc[0, -1] == pytest.approx(0.02)


def test_the_ages_up_to_120_are_those_of_the_life_table():
    lower, q, upper = (handed(NOISY, block, value="q", to_age=120)[2030] for block in ("lower", "q", "upper"))
    assert q.index.tolist() == list(range(50, 121))
    assert q.iloc[:-1].tolist() == pytest.approx(life_table(NOISY, period=2030, paths=40).q.iloc[:-1].tolist())
    assert ((lower < q) & (q < upper) & (upper < 1)).all()
    assert handed(to_age=80).index[-1] == 80


def test_an_open_age_is_split_into_single_ages():
    rates = handed(create_model("naive").fit(rates_only(gompertz, range(50, 91), range(2000, 2011))), to_age=125)[2011]
    assert rates.index.tolist() == list(range(50, 126))
    assert rates.is_monotonic_increasing


def test_improvement_starts_at_the_models_and_settles_at_the_long_term_rate():
    own, scale = (
        handed(value="improvement", to_age=120, **one) for one in ({}, {"long_term_rate": 0.025, "converge_years": 15})
    )
    assert scale[2011].tolist() == pytest.approx(own[2011].tolist())
    assert (np.diff(scale.loc[65, :2025]) > 0).all()
    assert np.diff(scale.loc[65]).max() < 0.002
    for age, rate in {65: 0.025, 85: 0.025, 100: 0.01, 110: 0, 120: 0}.items():
        assert scale.loc[age, 2025:].to_numpy() == pytest.approx(rate, abs=1e-12)


def test_bounds_and_paths_move_with_the_long_term_rate():
    basis = {"long_term_rate": 0.03}
    shift = (handed(NOISY, **basis) / handed(NOISY)).to_numpy()
    assert shift[15, -1] < 0.8
    assert (handed(NOISY, "upper", **basis) / handed(NOISY, "upper")).to_numpy() == pytest.approx(shift)
    paths = NOISY.simulate(30, 3)
    assert NOISY.with_basis(**basis).simulate(30, 3) == pytest.approx(paths * shift)


def test_a_shock_fades_on_top_of_the_long_term_rate():
    rates = DATA.rates * np.where(DATA.years == 2010, 1.4, 1)
    shocked = create_model("random_walk").fit(replace(DATA, rates=rates, shock_rule=ShockRule((2010,))))
    ratio = handed(shocked, long_term_rate=0.02) / handed(long_term_rate=0.02)
    assert ratio.loc[70, [2011, 2040]].tolist() == pytest.approx([1.4**0.5, 1], abs=0.01)


@pytest.mark.parametrize(
    ("text", "year", "dated"),
    [
        ("age,qx\n59,0.002\n60,0.004\n61,0.005\n", None, 2010),
        ("Age,Total\n59,0.002\n60,0.004\n61,0.005\n", None, 2010),
        ("year,age,qx\n2003,59,0.002\n2003,60,0.004\n2003,61,0.005\n", 2006, 2006),
        ("age;qx\n59;0,002\n60;0,004\n61;0,005\n", 2014, 2014),
        ("year,age,qx\n2003,59,0.002\n2003,60,0.004\n2003,61,0.005\n", None, 2003),
    ],
)
def test_a_base_table_improves_from_its_own_year(tmp_path, text, year, dated):
    q = handed(value="q", **base_table(tmp_path, text, year))
    assert q.index.tolist() == [59, 60, 61]
    assert q.loc[60, 2030] == pytest.approx(0.004 * true_q(60, 2030) / true_q(60, dated))


def test_a_base_table_keeps_its_own_ages_and_its_closing_q(tmp_path):
    rows = "".join(f"{age},{0.9 * true_q(age, 2010):.6f}\n" for age in range(40, 105))
    table = base_table(tmp_path, f"age,qx\n{rows}105,1\n")
    q = handed(value="q", **table)
    assert (q.index[0], q.index[-1], set(q.loc[105])) == (40, 105, {1})
    assert (q.loc[:104, 2040] < q.loc[:104, 2011]).all()
    assert set(handed(value="q", to_age=120, **table).loc[105:, 2020]) == {1}
    assert handed(**table).loc[70].to_numpy() == pytest.approx(-np.log1p(-q.loc[70].to_numpy()))


@pytest.mark.parametrize(
    ("text", "year", "message"),
    [
        ("age,sex,qx\n60,female,0.004\n61,female,0.005\n", None, "no table for A total"),
        ("age,qx\n60,0.004\n61,0.005\n", 1980, "no improvement before 1990"),
        ("age,qx\n60,0.004\n61,0.005\n", 2100, "longer --horizon"),
        ("year,age,qx\n2003,60,0.004\n2004,60,0.005\n", 2005, "no table for 2005"),
        ("name,size\na,1\nb,2\n", None, "Give it the columns age and qx"),
    ],
)
def test_a_base_table_that_does_not_suit_is_refused(tmp_path, text, year, message):
    with pytest.raises(InputError, match=message):
        handed(**base_table(tmp_path, text, year))
