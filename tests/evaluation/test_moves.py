from dataclasses import replace

import numpy as np
import pytest

from mortality_models import FitError, create_model
from mortality_models.cli.views.versions import print_moves
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import by_thresholds
from mortality_models.evaluation.moves import Moves, measure_moves
from mortality_models.life_tables.key_figures import key_figures
from mortality_models.tracking.model.stored_fit import StoredFit
from mortality_models.workflows.versions.comparing import moves_between
from tests.support import simulated_data, struck

DATA = simulated_data(ages=range(50, 100), years=range(1975, 2010))
EARLIER = DATA.take(years=slice(-3))


def flat(rate, last_year, ages=range(60, 111)):
    """The same force of mortality at every age and in every year, for which the figures have closed forms."""
    years, widths = np.arange(2000, last_year + 1), [*np.diff(ages), np.inf]
    rates = np.full((1, len(ages), len(years)), rate)
    return MortalityData([("A", "male")], ages, widths, years, rates, rates * 1e6, np.full(rates.shape, 1e6))


def moves(old, new, **keys):
    return moves_between(replace(StoredFit.new(old, {}), **keys), StoredFit.new(new, {}), 1)


def by_measure(found, sex="male"):
    return {row.measure: row for row in found.rows if row.sex == sex}


def test_a_constant_force_gives_the_closed_forms():
    found = by_measure(moves(*(create_model("naive").fit(flat(*case)) for case in ((0.1, 2010), (0.125, 2012)))))
    annuities = [1 / (1 - np.exp(-rate) / 1.03) for rate in (0.1, 0.125)]
    assert set(found) == {"cohort_e65", "annuity_65"}
    assert (found["cohort_e65"].before, found["cohort_e65"].after) == pytest.approx((10, 8), rel=2e-3)
    assert (found["annuity_65"].before, found["annuity_65"].after) == pytest.approx(annuities, rel=2e-3)
    assert (found["cohort_e65"].new_data, found["cohort_e65"].model_change) == pytest.approx((-2, 0), abs=0.01)


def test_years_that_came_as_forecast_move_nothing():
    """Were each valued in its own first year, three years of improvement would show as a move."""
    exact = DATA.rates[..., :1].clip(min=1e-3) * np.exp(-0.02 * np.arange(len(DATA.years)))
    data = replace(DATA, rates=exact, deaths=exact * DATA.exposure)
    found = moves(*(create_model("random_walk").fit(one) for one in (data.take(years=slice(-3)), data)))
    assert found.year == 2010
    assert [row.total for row in found.rows] == pytest.approx([0] * 4, abs=1e-3)


def test_the_new_datas_part_is_what_the_old_model_makes_of_it():
    old, new = create_model("lee_carter").fit(EARLIER), create_model("naive").fit(DATA)
    refitted = create_model("lee_carter").fit(DATA)
    both, data_alone, model_alone = (
        by_measure(moves(*pair)) for pair in ((old, new), (old, refitted), (refitted, new))
    )
    for measure, move in both.items():
        assert move.new_data == pytest.approx(data_alone[measure].total)
        assert move.model_change == pytest.approx(model_alone[measure].total)
        assert (data_alone[measure].model_change, model_alone[measure].new_data) == (0, 0)


def test_another_rule_for_shocks_is_a_change_of_model():
    data, model = replace(struck(DATA, [2009], 1.3), shock_rule=ShockRule((2009,))), create_model("random_walk")
    move = by_measure(moves(model.fit(EARLIER), model.fit(data)))["annuity_65"]
    assert move.new_data < -1 < 1 < move.model_change


def test_the_rereading_of_past_years_is_told_from_the_new_years_own_effect(capsys):
    data = replace(struck(DATA, range(2004, 2010), 1.12), shock_rule=ShockRule("auto"))
    model = create_model("local_trend")
    old, new = model.fit(data.up_to(2008)), model.fit(data)
    found = moves(old, new)
    later = dict(zip(data.years[:-1].tolist(), new.shocks.weights[0, :-1].tolist(), strict=True))
    reread = model.fit(replace(old.data, shock_rule=ShockRule.of(later, 1)))
    move = by_measure(found)["annuity_65"]
    assert move.rereading == pytest.approx(key_figures(reread, 2010).by_series["annuity"].iloc[1] - move.before)
    assert move.rereading < -0.02
    assert move.own_effect + move.rereading == pytest.approx(move.new_data) == move.total
    assert [one.after for one in found.reread_years if one.year == 2004] == [pytest.approx(later[2004])]
    assert Moves.from_json(found.to_json()) == found
    print_moves(found, 2)
    text = " ".join(capsys.readouterr().out.split())
    assert f"{move.own_effect:+z.2f} {move.rereading:+z.2f} +0.00" in text
    assert f"A 2004 from {old.shocks.weights[0, -5]:.2f} to {later[2004]:.2f}" in text


def test_given_weights_are_never_reread():
    data = replace(struck(DATA, range(2004, 2010), 1.12), shock_rule=ShockRule.of({2004: 0, 2005: 0.3}, 1))
    found = moves(*(create_model("naive").fit(one) for one in (data.up_to(2008), data)))
    assert (found.has_rereading, found.reread_years) == (False, [])


def test_leaving_the_thresholds_of_format_2_is_a_change_of_model():
    data = replace(struck(DATA, range(2005, 2010), 1.12), shock_rule=ShockRule("auto"))
    model = create_model("local_trend")
    old, today, new = map(model.fit, (by_thresholds(data.up_to(2008)), data.up_to(2008), data))
    move = by_measure(found := moves(old, new, package="older"))["annuity_65"]
    assert "Model includes the change to weights" in found.note
    assert move.new_data == pytest.approx(by_measure(moves(today, new))["annuity_65"].total)


def test_a_change_of_weighting_is_named():
    old, new = (create_model("naive").fit(one) for one in (EARLIER, replace(DATA, weighting="amounts")))
    assert moves(old, new).note == "New data includes the change from lives to amounts."


def test_what_another_release_fitted_differently_is_a_change_of_model():
    model = create_model("naive")
    biased = replace(model.fit(flat(0.125, 2010)), data=flat(0.1, 2010))
    assert np.allclose(biased.forecast(1).rates, 0.125)
    move = by_measure(moves(biased, model.fit(flat(0.1, 2011)), package="older"))["cohort_e65"]
    assert (move.new_data, move.model_change) == pytest.approx((0, 2), abs=0.01)


def test_the_totals_stand_when_the_old_model_cannot_be_refitted():
    def fails():
        raise FitError("It diverged.")

    found = measure_moves(*(create_model("naive").fit(one) for one in (EARLIER, DATA)), 1, fails)
    assert (found.largest.new_data, found.largest.total != 0, "It diverged" in found.note) == (None, True, True)
    assert Moves.from_json(found.to_json()) == found


def test_data_that_starts_later_is_valued_at_its_first_age():
    found = moves(*(create_model("naive").fit(flat(rate, 2010, range(70, 111))) for rate in (0.1, 0.2)))
    assert (found.age, found.largest.relative < -0.3, "70 stands for it" in found.caption) == (70, True, True)
