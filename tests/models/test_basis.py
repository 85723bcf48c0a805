"""A basis: its settings, what each does to rates and paths, its labels and warnings, and those of earlier formats."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import InputError, create_model, life_table, load_fit
from mortality_models.data.shock_rule import ShockRule
from mortality_models.models.basis.contradictions import contradictions
from mortality_models.workflows.hand_over.about import about_basis
from tests.funds import AMOUNTS, LIVES, columns, cube, fund
from tests.models.test_uncertainty import calibrated_fit
from tests.support import ROOT, simulated_data, struck

CALM = simulated_data(ages=range(50, 100), years=range(1975, 2010), size=1e6)
DATA = replace(struck(CALM, [2009], 1.2), shock_rule=ShockRule((2009,)))
OWN = create_model("lee_carter").fit(DATA)
CHAMPION = OWN.steadied()


def improvement(fit, horizon=40):
    """Of q and without the shock, shaped (series, age, year) from the second year on."""
    q = -np.expm1(-fit.with_basis(shock_tail="none").forecast(horizon).rates)
    return 1 - q[..., 1:] / q[..., :-1]


def said(fit):
    return {note.name: note for note in fit.notes()}


@pytest.fixture
def table(tmp_path):
    rows = "".join(f"{age},{0.004 * 1.1 ** (age - 60):.6f}\n" for age in range(60, 106))
    (tmp_path / "base.csv").write_text(f"age,qx\n{rows}")
    return tmp_path / "base.csv"


def test_the_basis_model_is_the_projection_with_the_tail_of_a_shock():
    found, own = CHAMPION.with_basis("model").forecast(60), OWN.forecast(60)
    np.testing.assert_array_equal([found.rates, found.upper], [own.rates, own.upper])
    tail = np.log(own.rates) - OWN.projection.log_rates(60)
    assert tail[:, 20, :3].mean(axis=0) == pytest.approx(np.log(1.2) / np.array([2, 4, 8]), rel=0.2)


def test_a_tail_may_be_permanent_or_left_out():
    fading, lasting, none = (
        CHAMPION.with_basis(shock_tail=kind).log_forecast(30) for kind in ("fading", "permanent", "none")
    )
    np.testing.assert_allclose(lasting - none, np.repeat(2 * (fading - none)[..., :1], 30, axis=-1), atol=1e-12)


@pytest.mark.parametrize(("follow", "converge"), [(1, 20), (8, 12), (15, 30)])
def test_the_model_is_followed_for_so_long_and_the_rate_reached_by_then(follow, converge):
    stated = {"long_term_rate": 0.03, "follow_years": follow, "converge_years": converge, "taper": "70-90"}
    found = improvement(OWN.with_basis(**stated))
    np.testing.assert_allclose(found[..., : follow - 1], improvement(OWN)[..., : follow - 1])
    assert np.abs(found[:, 10, converge - 3] - 0.03).min() > 1e-5
    for age, rate in {60: 0.03, 80: 0.015, 95: 0}.items():
        np.testing.assert_allclose(found[:, age - 50, converge - 2 :], rate, atol=1e-12)


def test_the_estimated_rate_that_is_stated_is_the_one_that_the_forecast_has_from_year_25():
    rate, falls = said(CHAMPION)["long_run"].values["rate"], -np.expm1(np.diff(CHAMPION.log_trend(60)))
    np.testing.assert_allclose(falls[..., 23:], np.repeat(rate[..., None], 36, axis=-1), atol=1e-6)
    assert np.abs(falls[..., 15] - rate).max() > 1e-4


def test_less_data_and_a_stagnation_leave_more_of_the_rate_to_the_prior():
    few = simulated_data(ages=range(50, 100), years=range(2002, 2010), size=300)
    fast, stalled = (struck(CALM, CALM.years, np.exp(pace * (CALM.years - 1975))) for pace in (-0.02, 0.012))
    of_fast, *others = (
        said(create_model("naive").fit(one).steadied())["long_run"].values["prior_share"][:, 15].mean()
        for one in (fast, few, stalled)
    )
    assert of_fast < 0.5 < 0.8 < min(others)


def test_paths_and_bounds_go_through_every_step_with_the_rates(table):
    fit = CHAMPION.with_basis(long_term_rate=0.025, close_from=95, base_table=table, base_year=2005)
    forecast, paths = fit.forecast(30, interval="trend"), fit.simulate(30, 2000)
    assert forecast.ages.tolist() == list(range(60, 121))
    for share, rates in {0.025: forecast.lower, 0.5: forecast.rates, 0.975: forecast.upper}.items():
        np.testing.assert_allclose(np.quantile(paths, share, axis=0)[:, :30], rates[:, :30], rtol=0.06)


def test_a_life_table_on_a_base_table_has_the_forecasts_rates_and_no_past(table):
    fit = CHAMPION.with_basis(base_table=table, base_year=2009, shock_tail="none")
    found, rates = life_table(fit, cohort=1945, paths=40).query("sex == 'male'"), fit.forecast(30).rates[1]
    assert (found["age"].min(), found["age"].max()) == (65, 120)
    np.testing.assert_allclose(found["rate"][:30], np.diagonal(rates[5:]))
    assert found["q"].iloc[0] == pytest.approx(0.004 * 1.1**5 * 0.986, rel=0.005)
    with pytest.raises(InputError, match="no rates before 2010"):
        life_table(fit, period=2000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("last", [106, 120])
def test_a_closing_q_of_1_in_a_base_table_ends_a_life_table(table, last):
    table.write_text(table.read_text() + "".join(f"{age},{0.5 if age < last else 1}\n" for age in range(106, last + 1)))
    fit = CHAMPION.with_basis(base_table=table)
    found = life_table(fit, cohort=1945, interest=0.03, paths=40).query("sex == 'male'")
    assert found[["age", "q", "expectancy", "annuity"]].iloc[-1].tolist() == [last, 1, 0.5, 1]
    by_hand = (np.cumprod(np.append(1, 1 - found["q"][:-1])) / 1.03 ** np.arange(len(found))).sum()
    assert found["annuity"].iloc[0] == pytest.approx(by_hand)
    assert said(fit)["closure"].sentence == f"As in the base table, whose q of 1 at age {last} ends a life table."


def test_the_closure_is_described_for_the_ages_that_it_closes(table):
    assert "from age 100 to 120, fitted to each year's rates" in said(CHAMPION)["closure"].sentence
    on_table = CHAMPION.with_basis(base_table=table)
    assert "from age 106 to 120, fitted to the base table" in said(on_table)["closure"].sentence
    assert "from age 100 to 120" in said(CHAMPION.with_basis(close_from=110))["closure"].sentence
    young = create_model("naive").fit(simulated_data(ages=range(40))).steadied()
    assert said(young)["closure"].sentence.startswith("No age is added")


def test_a_base_table_of_single_ages_improves_as_a_year_of_an_age_group_does(table):
    grouped = replace(CALM.take(ages=slice(None, None, 5)), age_widths=np.full(10, 5.0))
    fit = create_model("lee_carter").fit(grouped)
    own, tabled = (-np.expm1(-one.forecast(30).rates) for one in (fit, fit.with_basis(base_table=table)))
    np.testing.assert_allclose(tabled[:, 35, -1] / tabled[:, 35, 0], own[:, -1, -1] / own[:, -1, 0])
    assert "a whole age group's q" in said(fit.with_basis(long_term_rate=0.01))["long_run"].sentence
    kept = ["cohort effects are kept" in said(one)["smoothing"].sentence for one in (CHAMPION, fit.steadied())]
    assert kept == [True, False]


@pytest.mark.parametrize("year", [2008, 2009])
def test_the_excess_that_a_base_table_holds_is_taken_out_if_the_user_says_so(tmp_path, year):
    data = replace(struck(CALM, [2008, 2009], 1.2), shock_rule=ShockRule("auto"))
    fit = create_model("local_trend").fit(data).steadied()
    data.take(years=data.years == year).to_frame().to_csv(table := tmp_path / "observed.csv", index=False)
    unsaid, held, free = (fit.with_basis(base_table=table, base_has_excess=answer) for answer in (None, True, False))
    fit.with_basis(base_table=table).with_basis(base_has_excess=True).save(tmp_path / "fit")
    own, *tabled = (
        one.forecast(20).rates[:, 10:35, -1] for one in (fit, unsaid, free, held, load_fit(tmp_path / "fit"))
    )
    assert [(rates / own).mean() for rates in tabled] == pytest.approx([1.2, 1.2, 1, 1], abs=0.025)
    (warning,) = contradictions(unsaid.basis, data)
    assert f"is for {year}" in warning
    assert "--base-has-excess" in warning
    assert contradictions(held.basis, data) == contradictions(free.basis, data) == []
    assert "excess is taken out of it" in said(held)["base_table"].sentence
    assert contradictions(unsaid.with_basis(base_year=2005).basis, data) == []
    assert "nothing is taken out" in contradictions(held.with_basis(base_year=2005).basis, data)[0]


@pytest.mark.parametrize("weighting", ["lives", "amounts"])
def test_a_base_table_with_both_weightings_is_read_by_the_datas(tmp_path, caplog, weighting):
    table = fund(lives=1e6, years=1)
    columns(table, *LIVES, *AMOUNTS).to_csv(tmp_path / "both.csv", index=False)
    columns(table, *AMOUNTS).to_csv(tmp_path / "amounts.csv", index=False)
    fit = create_model("naive").fit(replace(CALM, weighting=weighting))
    both, only = (fit.with_basis(base_table=tmp_path / name).basis.choice.table for name in ("both.csv", "amounts.csv"))
    deaths, exposure = LIVES if weighting == "lives" else AMOUNTS
    np.testing.assert_allclose(both.data.rates, cube(table, deaths) / cube(table, exposure))
    assert f"for 2000, by {weighting}." in both.sentence(CALM)
    assert (only.data.weighting, "--weighting" in caplog.text) == ("amounts", False)


def test_a_base_table_of_young_ages_gives_a_forecast_and_no_life_table(table):
    table.write_text("age,qx\n50,0.003\n51,0.0033\n52,0.0036\n")
    fit = CHAMPION.with_basis(base_table=table)
    assert fit.forecast(5).ages.tolist() == [50, 51, 52]
    for refused in (lambda: life_table(fit), lambda: fit.basis.choice.check(DATA)):
        with pytest.raises(InputError, match=r"base\.csv ends at age 52, too young"):
            refused()


def test_a_basis_is_saved_with_its_table(table, tmp_path):
    fit = CHAMPION.with_basis(long_term_rate=0.02, taper=[80, 100], base_table=table, base_year=2005)
    fit.save(tmp_path / "fit")
    table.unlink()
    loaded = load_fit(tmp_path / "fit")
    np.testing.assert_array_equal(loaded.forecast(40).upper, fit.forecast(40).upper)
    assert [note[:4] for note in loaded.notes()] == [note[:4] for note in fit.notes()]
    assert (loaded.with_basis(base_year=2009).forecast(1).rates > fit.forecast(1).rates)[:, :30].all()
    back = loaded.with_basis(base_table="none", long_term_rate="estimated", taper="auto")
    np.testing.assert_array_equal(back.forecast(40).upper, CHAMPION.forecast(40).upper)


def test_each_step_says_whose_choice_it_is():
    def sources(fit):
        return {name: note.source for name, note in said(fit).items() if note.source != "default"}

    assert sources(OWN) == {"projection": "estimated"}
    assert sources(CHAMPION) == {"projection": "estimated", "long_run": "estimated"}
    chosen = CHAMPION.with_basis(follow_years=5, close_from=95, smoothing=True, order_sexes=False)
    assert sources(chosen) == {"projection": "estimated", "long_run": "user", "sexes": "user", "closure": "user"}
    assert ["model's own improvement" in said(one)["long_run"].sentence for one in (OWN, CHAMPION)] == [True, False]


def test_only_an_interval_that_calibration_changes_is_called_calibrated():
    book = replace(simulated_data(range(50, 100), range(1985, 2010), size=3e3), reference=CALM)
    for name, is_changed in {"lee_carter": True, "relative": False}.items():
        fit = calibrated_fit(name, book)
        assert (fit.forecast(5).upper != replace(fit, calibration=None).forecast(5).upper).any() == is_changed
        assert fit.interval_label.startswith("calibrated") == is_changed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"long_term_rate": 1.5}, r"0\.015 for 1\.5%"),
        ({"long_term_rate": True}, "Give a yearly rate"),
        ({"long_term_rat": 0.01}, "long_term_rate"),
        ({"basis": "raw"}, "Give default or model"),
        ({"follow_years": 2.5}, "Give from 1 to 100"),
        ({"follow_years": 20, "converge_years": 10}, "cannot be reached in 10"),
        ({"long_term_rate": "model", "taper": "80-90"}, "needs a rate to converge to"),
        ({"taper": [110, 85]}, "two rising ages"),
        ({"base_year": 2000}, "without a table"),
        ({"base_has_excess": True}, "without a table"),
        ({"close_from": 40}, "only in old age"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cure(settings, message):
    with pytest.raises(InputError, match=message):
        CHAMPION.with_basis(**settings).forecast(3)


def doubled(shock_rule):
    """A cause of death that has doubled in twenty years, and then risen faster still."""
    since = (CALM.years - 1989).clip(min=0)
    factors = CALM.rates[..., :1] / CALM.rates * 0.1 * 2 ** (since / 20) * np.where(CALM.years > 2007, 1.3, 1)
    return replace(struck(CALM, CALM.years, factors), shock_rule=shock_rule)


def test_defaults_that_a_rising_series_contradicts_are_named_with_their_switches():
    fit = create_model("lee_carter").fit(data := doubled(ShockRule("auto"))).steadied()
    long_run, tail = contradictions(fit.basis, data)
    assert "rose by 93% from 1990 to 2009" in long_run
    assert "`long_term_rate: model`" in long_run
    assert "`shock_tail: permanent`" in tail
    assert "`long_term_rate: model`" in about_basis(fit, np.arange(2))["Warning"]
    switched = fit.with_basis(long_term_rate="model", shock_tail="permanent")
    assert contradictions(switched.basis, data) == []
    assert (np.diff(switched.log_forecast(40).mean(axis=1)) > 0).all()


def test_a_pandemic_is_no_long_rise():
    data = replace(struck(CALM, [2007, 2008, 2009], 1.6), shock_rule=ShockRule("auto"))
    assert contradictions(create_model("naive").fit(data).steadied().basis, data) == []


@pytest.mark.parametrize(
    ("name", "rates", "annuities"),
    [
        ("lee_carter", [0.000208508758, 0.0195961549, 8.38333345e-05, 0.0102541436], [14.6727097, 13.1345777]),
        ("relative", [0.000215734862, 0.0191698296, 8.78257047e-05, 0.00997047634], [14.7964484, 13.158474]),
    ],
)
def test_a_champion_of_format_2_has_the_long_forecast_that_its_release_gave(name, rates, annuities):
    fit = load_fit(ROOT / "tests" / "fixtures" / "format-2" / "fits" / f"{name}-champion")
    assert fit.forecast(60).rates[[0, 1, 0, 1], [2, 13, 2, 13], [14, 14, 59, 59]] == pytest.approx(rates, rel=1e-7)
    table = life_table(fit, cohort=1945, interest=0.03, long_term_rate=0.02, paths=40)
    assert table.query("age == 65")["annuity"].tolist() == pytest.approx(annuities, rel=1e-5)
    assert list(said(fit))[1:5] == ["smoothing", "long_run", "shock_tail", "sexes"]
    assert "frozen" in said(fit)["smoothing"].sentence
