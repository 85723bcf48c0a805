"""Finding shock years, and what they do to a forecast and a backtest."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import BacktestPlan, InputError, backtest, create_model, life_table, load_fit, read_data
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import by_thresholds, calm_part, shocks_of, suspected_shocks, with_weights_of
from mortality_models.data.shocks.table import weighted_years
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


def weights(data, rule=AUTO):
    return shocks_of(replace(data, shock_rule=rule)).weights[0]


def test_calm_data_is_fitted_exactly_as_it_was_observed():
    assert calm_part(replace(DATA, shock_rule=AUTO)).fingerprint == DATA.fingerprint


def test_a_war_is_found_though_it_strikes_young_men_alone():
    young_men = np.array([0, 1])[:, None, None] * ((DATA.ages >= 20) & (DATA.ages < 40))[:, None]
    assert found(struck(DATA, range(2004, 2010), 1 + 5 * young_men)) == list(range(2004, 2010))


@pytest.mark.parametrize("ages", [slice(None), slice(4, 11)])
@pytest.mark.parametrize("last", [2003, 2009])
def test_a_lasting_wave_among_young_adults_is_no_shock(ages, last):
    young = ((DATA.ages >= 20) & (DATA.ages < 50))[:, None]
    wave = struck(DATA, DATA.years, 1 + young * np.interp(DATA.years, (2000, 2003), (0, 0.4)))
    assert found(wave.take(ages=ages).up_to(last)) == []


def test_no_size_of_a_rise_is_a_cliff():
    """What is left of the last year's rise for the model to see changes little from one size to the next."""
    sizes, seen = np.arange(0, 0.12, 0.002), []
    for size in sizes:
        seen.append(
            np.log(calm_part(replace(struck(DATA, [2009], np.exp(size)), shock_rule=AUTO)).deaths[..., -1].sum())
        )
    assert np.abs(np.diff(seen)).max() < 3 * 0.002
    assert seen[5] - seen[0] == pytest.approx(0.01)
    assert abs(seen[-1] - seen[0]) < 0.025


def test_a_rise_that_lasts_becomes_the_level_year_by_year():
    lasting = struck(DATA, range(1995, 2010), 1.12)
    first = [weights(lasting.up_to(year))[1995 - 1960] for year in range(1995, 2010)]
    assert (first[0] < 0.1, first[-1] > 0.75, np.abs(np.diff(first)).max() < 0.3) == (True, True, True)
    assert found(lasting) == []


def test_the_peak_of_a_lasting_rise_stays_a_shock():
    assert 1995 in found(struck(struck(DATA, range(1995, 2010), 1.05), [1995], 1.25))


def test_a_large_shock_may_last_some_years_but_a_break_in_the_data_is_the_new_level():
    assert found(struck(DATA, range(2007, 2010), 1.4)) == [2007, 2008, 2009]
    assert found(struck(DATA, range(2003, 2010), 2)) == []


def test_the_rule_of_format_2_still_finds_its_years():
    def years(data):
        return shocks_of(data := by_thresholds(replace(data, shock_rule=AUTO))).by_population(data).get("A", [])

    assert years(struck(DATA, range(2006, 2010), 1.15)) == [2006, 2007, 2008, 2009]
    assert years(struck(DATA, range(2005, 2010), 1.15)) == []
    assert years(struck(struck(DATA, range(2003, 2010), 1.1), [2003], 1.25)) == [2003]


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
    data = replace(struck(DATA, [2009], 1 + 0.4 * old), shock_rule=ShockRule((2009,), half_life=2))
    estimated = shocks_of(replace(data, shock_rule=ShockRule("auto", half_life=2)))
    np.testing.assert_allclose(estimated.fading(4), shocks_of(data).fading(4), rtol=0.05)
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
    data = replace(struck(DATA, range(2007, 2010), 1.3), shock_rule=ShockRule((2007, 2008, 2009)))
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
    "stated",
    [
        {2007: 0, 2008: 0, 2009: 0.25},
        {"2007-2008": 0, "2009": "0.25"},
        "2007-2008,2009=0.25",
        "{2007: 0, 2008: 0, 2009: 0.25}",
        [2007, 2008, {2009: 0.25}],
    ],
)
def test_weights_are_read(stated):
    assert read_data(DATA.to_frame(), shocks=stated).shock_rule == ShockRule((2007, 2008, 2009), 1, (0, 0, 0.25))


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({2009: 25}, "weight of 2009 is 25"),
        ("2009=nan", "is nan"),
        ("2008-2009,2009=1", "two weights"),
        ("2009=", "or years"),
    ],
)
def test_wrong_weights_are_refused(stated, cause):
    with pytest.raises(InputError, match=cause):
        read_data(DATA.to_frame(), shocks=stated)


def test_a_weight_is_the_share_of_the_excess_that_counts():
    frame = struck(DATA, [2009], 1.2).to_frame()
    listed, none, *weighted = (
        create_model("naive").fit(read_data(frame, shocks=stated))
        for stated in ([2009], "none", {2009: 0}, {2009: 0.25}, {2009: 1})
    )
    for same in ((listed, weighted[0]), (none, weighted[2])):
        np.testing.assert_array_equal(*(fit.log_forecast(3) for fit in same))
    (row,) = weighted_years(weighted[1].shocks, weighted[1].data)
    assert row == ("A", 2009, pytest.approx(0.2, abs=0.03), 0.25, True)
    taken_out = np.log(none.data.deaths[..., -1].sum() / weighted[1].calm.deaths[..., -1].sum())
    assert taken_out == pytest.approx(0.75 * np.log1p(row.excess), abs=0.001)
    # The part that was taken out comes back, and halves every year.
    ahead = np.exp(weighted[1].log_forecast(1)[..., 0]) * DATA.exposure[..., -1]
    assert np.log(none.data.deaths[..., -1].sum() / ahead.sum()) == pytest.approx(taken_out / 2, abs=0.001)


def test_estimated_weights_give_the_same_forecast_when_they_are_stated():
    data = replace(struck(struck(DATA, range(2006, 2010), 1.06), [2006, 2007], 1.1), shock_rule=AUTO)
    stated = {row.year: row.weight for row in weighted_years(shocks_of(data), data)}
    assert 0.05 < stated[2009] < 0.95
    fits = (create_model("lee_carter").fit(one) for one in (data, replace(data, shock_rule=ShockRule.of(stated, 1))))
    np.testing.assert_allclose(*(fit.log_forecast(5) for fit in fits))


def test_later_weights_read_the_earlier_years_as_the_later_data_does():
    later = replace(struck(DATA, range(2005, 2010), 1.1), shock_rule=AUTO)
    reread = with_weights_of(shocks_of(later), later, later.up_to(2007))
    np.testing.assert_allclose(reread.passing, shocks_of(later).passing[..., :-2], atol=1e-12)


def test_an_interval_allows_that_part_of_an_estimated_excess_may_last():
    shocks = shocks_of(replace(struck(DATA, [2008, 2009], 1.15), shock_rule=AUTO))
    assert 0.01 < shocks.doubt(30)[..., -1].mean() < 0.06
    assert not shocks_of(replace(DATA, shock_rule=AUTO)).doubt(30).any()


def test_a_saved_fit_keeps_its_references_weights(tmp_path, monkeypatch):
    nation = replace(struck(DATA, [2008, 2009], 1.2), shock_rule=AUTO)
    book = simulated_data(range(60, 90, 5), range(1995, 2010), size=500, seed=3)
    fit = create_model("relative", reference_model="naive").fit(replace(book, reference=nation, shock_rule=AUTO))
    fit.save(tmp_path)
    monkeypatch.setattr("mortality_models.data.shocks.weighed", None)
    np.testing.assert_array_equal(load_fit(tmp_path).log_forecast(5), fit.log_forecast(5))


@pytest.mark.parametrize(
    ("country", "years", "expected"),
    [
        ("FRATNP", "1900-1918", range(1914, 1919)),
        ("HUN", "1950-1985", []),
        ("ITA", "1960-2021", [2020, 2021]),
        ("USA", "1990-2022", range(2020, 2023)),
    ],
)
def test_real_shocks(real_data, country, years, expected):
    shocks = suspected_shocks(read_data(real_data / "hmd" / country, years=years, ages="0-99")).get(country, [])
    assert [year for year in shocks if year > 1911] == list(expected)
