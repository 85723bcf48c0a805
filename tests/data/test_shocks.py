"""Finding shock years, and what they do to a forecast and a backtest."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import BacktestPlan, InputError, backtest, create_model, life_table, load_fit, read_data
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import shocks_of, suspected_shocks
from tests.support import simulated_data, struck

DATA = simulated_data(ages=range(0, 100, 5), years=range(1960, 2010))
AUTO = ShockRule("auto")


def found(data):
    return suspected_shocks(data).get("A", [])


@pytest.mark.parametrize("size", [300, 1e5])
def test_calm_data_rarely_has_a_shock(size):
    years = [found(simulated_data(ages=range(0, 100, 5), size=size, seed=seed)) for seed in range(20)]
    assert sum(map(len, years)) <= 0.01 * 20 * 50


@pytest.mark.parametrize("years", [[1985], [2009], [2007, 2008, 2009], [1980, 1981, 2003]])
def test_a_sudden_rise_is_found_with_counts_or_with_rates_alone(years):
    data = struck(DATA, years, 1.15)
    assert found(data) == years
    assert found(replace(data, deaths=data.deaths * np.nan, exposure=data.exposure * np.nan)) == years


def test_a_war_is_found_though_it_strikes_young_men_alone():
    young_men = np.array([0, 1])[:, None, None] * ((DATA.ages >= 20) & (DATA.ages < 40))[:, None]
    assert found(struck(DATA, range(2004, 2010), 1 + 2 * young_men)) == list(range(2004, 2010))


def test_a_rise_that_lasts_becomes_the_level_and_its_peak_stays_a_shock():
    assert found(struck(DATA, range(2006, 2010), 1.15)) == [2006, 2007, 2008, 2009]
    assert found(struck(DATA, range(2005, 2010), 1.15)) == []
    assert found(struck(struck(DATA, range(2003, 2010), 1.1), [2003], 1.25)) == [2003]


def test_many_small_areas_beside_a_calm_reference_have_no_shock_by_chance():
    areas = simulated_data(range(60, 90, 5), range(1994, 2010), [f"area {n}" for n in range(100)], size=300)
    assert suspected_shocks(replace(areas, reference=DATA)) == {}


def test_a_second_rise_within_a_shock_has_its_own_years_to_pass_in():
    assert found(struck(struck(DATA, range(2005, 2010), 1.1), [2008, 2009], 1.15)) == list(range(2005, 2010))


def test_a_large_rise_is_found_after_only_five_years():
    assert found(struck(DATA.take(years=slice(-7, None)), [2008, 2009], 1.2)) == [2008, 2009]


@pytest.mark.parametrize("reference_ends", [2007, 2008, 2009])
@pytest.mark.parametrize("own", [1.0, 1.4])
def test_a_large_populations_excess_is_its_own_whatever_its_reference_shows(reference_ends, own):
    large, rule = simulated_data(range(60, 90, 5), size=1e6), ShockRule((2008, 2009))
    reference = replace(struck(large, [2008, 2009], 1.2), shock_rule=rule).up_to(reference_ends)
    alone = replace(struck(large, [2008, 2009], own), shock_rule=rule)
    np.testing.assert_allclose(
        shocks_of(replace(alone, reference=reference)).excess, shocks_of(alone).excess, atol=0.005
    )


def test_a_book_finds_its_own_shock_in_years_that_its_reference_lacks():
    book = struck(simulated_data(range(60, 90, 5), range(1995, 2010), size=150), [2009], 1.3)
    assert found(replace(book, reference=DATA.up_to(2007))) == found(book) == [2009]


def test_a_slow_rise_is_no_shock():
    assert found(struck(DATA, DATA.years, 1.03 ** (DATA.years - 1995).clip(min=0))) == []


def test_the_excess_lies_at_the_ages_that_had_it_and_halves_as_told(tmp_path):
    old = (DATA.ages >= 60)[:, None]
    data = replace(struck(DATA, [2009], 1 + 0.4 * old), shock_rule=ShockRule("auto", half_life=2))
    model = create_model("lee_carter")
    model.fit(data).save(tmp_path)
    # Less the year's own departure from the trend, which it has without the shock too.
    unstruck = replace(DATA, shock_rule=ShockRule((2009,), half_life=2))
    excess = load_fit(tmp_path).log_forecast(4) - model.fit(unstruck).log_forecast(4)
    assert excess[:, DATA.ages >= 75, 1].mean() == pytest.approx(np.log(1.4) / 2, abs=0.02)
    assert np.abs(excess[:, DATA.ages <= 30, 1]).max() < 0.01
    np.testing.assert_allclose(excess[..., 3], excess[..., 1] / 2, atol=1e-12)


def test_a_life_table_keeps_the_shock_year_as_it_was_observed():
    data = replace(struck(DATA, [2009], 1.3), shock_rule=AUTO)
    observed, through_fit = (life_table(one, period=2009) for one in (data, create_model("naive").fit(data)))
    assert through_fit["expectancy"].equals(observed["expectancy"])


def test_a_series_that_ends_early_has_faded_for_longer():
    data = replace(struck(DATA, range(2007, 2010), 1.3), shock_rule=AUTO)
    excess = shocks_of(data.hide((np.arange(2) == 0)[:, None, None] & (data.years > 2007))).excess[:, -4:].mean(axis=1)
    np.testing.assert_allclose(excess.ravel(), np.log(1.3) * np.array([0.25, 1]), atol=0.04)


def test_shock_years_are_not_scored_and_the_test_is_given_both_ways():
    plan, model = BacktestPlan(horizon=5, folds=1, test_years=5), create_model("naive")
    result = backtest(model, replace(struck(DATA, [2002, 2008], 1.4), shock_rule=AUTO), plan)
    assert (2002 in result.validation.by_year, 2008 in result.test.by_year) == (False, False)
    assert result.test_with_shocks.overall["mse_log"] > result.test.overall["mse_log"]
    assert backtest(model, replace(DATA, shock_rule=AUTO), plan).test_with_shocks is None


def test_whether_a_rise_lasts_is_not_known_at_its_origin():
    plan, model = BacktestPlan(horizon=8, folds=1, test_years=0), create_model("naive")
    (fold,) = plan.validation_folds(DATA)
    passing, lasting = (replace(struck(DATA, range(2000, end), 1.2), shock_rule=AUTO) for end in (2002, 2010))
    np.testing.assert_array_equal(*(model.fit(fold.past(data)).log_forecast(8) for data in (passing, lasting)))


def test_the_rule_is_read_from_the_options_and_changes_no_fingerprint():
    frame = DATA.to_frame()
    plain, given = read_data(frame), read_data(frame, shocks="1970,2008-2009", shock_half_life=3)
    assert (plain.shock_rule.years, given.shock_rule) == ("none", ShockRule((1970, 2008, 2009), 3))
    assert (shocks_of(given).by_population(given), given.fingerprint) == ({"A": [1970, 2008, 2009]}, plain.fingerprint)
    with pytest.raises(InputError, match="auto, none, or years"):
        read_data(frame, shocks="covid")


@pytest.mark.parametrize(
    ("country", "years", "expected"),
    [
        ("FRATNP", "1900-1918", range(1914, 1919)),
        ("HUN", "1950-1985", []),
        ("ITA", "1960-2021", [2015, 2020, 2021]),
        ("USA", "1990-2022", range(2020, 2023)),
    ],
)
def test_real_shocks(real_data, country, years, expected):
    shocks = suspected_shocks(read_data(real_data / "hmd" / country, years=years, ages="0-99")).get(country, [])
    assert [year for year in shocks if year > 1911] == list(expected)
