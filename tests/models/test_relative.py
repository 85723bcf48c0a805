"""A book against a reference whose true ratio is known."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import BacktestPlan, InputError, MortalityData, backtest, create_model, load_fit, read_data
from mortality_models.data.reference import reference_rates
from mortality_models.data.shock_rule import ShockRule
from tests.support import simulated_data, struck

NATION = simulated_data(ages=range(40, 100), years=range(1970, 2010), size=1e6)
MODEL = create_model("relative", reference_model="lee_carter")
RATIO = np.geomspace(0.6, 1, 40)


def book(lives, ratio=RATIO, nation=NATION, last=2009, seed=0, names=("fund",)):
    part = nation.take(ages=slice(20, None), years=(nation.years > last - 12) & (nation.years <= last))
    exposure = np.tile(lives * part.exposure / part.exposure[..., -1].sum(), (len(names), 1, 1))
    rates = np.tile(part.rates, (len(names), 1, 1)) * np.asarray(ratio)[..., None]
    deaths = np.random.default_rng(seed).poisson(rates * exposure).astype(float)
    series = [(name, one.sex) for name in names for one in part.series]
    return MortalityData(series, part.ages, part.age_widths, part.years, deaths / exposure, deaths, exposure, 1, nation)


def national_forecast(steps, nation=NATION):
    return create_model("lee_carter").fit(nation.take(ages=slice(15, None))).log_forecast(steps)[:, 5:]


def test_a_large_book_gets_its_true_ratio_on_the_references_forecast():
    ratios = np.exp(MODEL.fit(book(1e6)).log_forecast(30) - national_forecast(30))
    np.testing.assert_allclose(ratios, np.broadcast_to(RATIO[:, None], ratios.shape), rtol=0.04)


def test_the_fewer_the_deaths_the_nearer_the_ratio_is_to_one():
    ratios = [MODEL.ratio(MODEL.fit(book(lives)).estimate)[0][:, :10].mean() for lives in (1e6, 20)]
    assert ratios[0] == pytest.approx(RATIO[:10].mean(), abs=0.03)
    assert ratios[1] > 0.8


def test_the_ratios_standard_error_is_honest():
    fits = [MODEL.ratio(MODEL.fit(book(2e4, seed=seed)).estimate) for seed in range(30)]
    assert 0.9 < np.mean([np.abs(np.log(ratio / RATIO)) < 1.96 * error for ratio, error in fits]) <= 1


def test_one_ratio_is_actual_over_expected():
    data, model = book(3e4), create_model("relative", reference_model="naive", by_age=False, time_term=False)
    actual, expected = data.deaths.sum(axis=(1, 2)), (reference_rates(data) * data.exposure).sum(axis=(1, 2))
    np.testing.assert_allclose(model.ratio(model.fit(data).estimate)[0], np.outer(actual / expected, [1] * 40), 1e-3)


def test_the_time_term_follows_recent_years_and_reverts():
    fit = MODEL.fit(struck(book(1e6, 1.0), range(2006, 2010), 1.06))
    gaps = (fit.log_forecast(60) - national_forecast(60)).mean(axis=(0, 1))
    assert gaps[0] == pytest.approx(np.log(1.06), abs=0.012)
    assert gaps[10] - gaps[20] == pytest.approx((gaps[0] - gaps[10]) / 2, rel=1e-6)
    assert gaps[-1] < gaps[0] - 0.01


def test_the_interval_is_the_references_widened_by_the_books_own_doubt():
    def width(fit, ages=slice(None)):
        forecast = fit.forecast(30, interval="trend")
        return np.log(forecast.upper / forecast.lower)[:, ages, -1].mean()

    national = width(create_model("lee_carter").fit(NATION.take(ages=slice(15, None))), slice(5, None))
    assert 0.85 * national < width(MODEL.fit(book(1e6))) < width(MODEL.fit(book(300))) < national + 4 * 0.15


def test_a_later_reference_is_used_by_the_final_fit_and_never_by_a_backtest():
    plan, other = BacktestPlan(horizon=2, folds=2, step=1, test_years=2), struck(NATION, range(2004, 2010), 2.0)
    data = book(3e4, last=2005)
    changed = replace(data, reference=other)
    assert backtest(MODEL, data, plan).test.overall == backtest(MODEL, changed, plan).test.overall
    assert data.fingerprint != changed.fingerprint
    later = replace(data, reference=struck(NATION, range(2006, 2010), 0.8))
    moved = MODEL.fit(later).log_forecast(4) - MODEL.fit(data).log_forecast(4)
    assert moved.mean() == pytest.approx(np.log(0.8), abs=0.03)


def test_a_small_book_takes_its_shock_from_the_reference(tmp_path):
    nation = replace(struck(NATION, [2008, 2009], 1.2), shock_rule=ShockRule("auto"))
    calm = MODEL.fit(book(1000, last=2007, nation=NATION.take(years=slice(-2))))
    MODEL.fit(replace(book(1000, last=2007, nation=nation), shock_rule=ShockRule("auto"))).save(tmp_path)
    through = MODEL.fit(replace(book(1000, nation=nation), shock_rule=ShockRule("auto")))
    assert through.shocks.by_population(through.data) == {through.data.populations[0]: [2008, 2009]}
    excess = (load_fit(tmp_path).log_forecast(3) - calm.log_forecast(3)).mean(axis=(0, 1))
    np.testing.assert_allclose(excess, np.log(1.2) * np.array([1, 1, 0.5]), atol=0.06)


def test_like_areas_are_shrunk_more_than_one_of_them_alone():
    panel = book(3000, 1.0, names=[f"area {number}" for number in range(40)])
    together = np.log(MODEL.ratio(MODEL.fit(panel).estimate)[0])[:10]
    alone = [np.log(MODEL.ratio(MODEL.fit(panel.take([2 * n, 2 * n + 1])).estimate)[0]) for n in range(5)]
    assert np.square(together).mean() < 0.7 * np.square(alone).mean()


def test_grouped_ages_and_ages_past_the_reference_line_up():
    short = replace(book(1e6), reference=NATION.take(ages=slice(-5)))
    np.testing.assert_allclose(reference_rates(short)[:, -1].mean(), NATION.rates[:, -1, -12:].mean(), rtol=0.1)
    deaths, exposure = (c[:, 20:].reshape(2, 4, 10, -1).sum(axis=2) for c in (NATION.deaths, NATION.exposure))
    grouped = MortalityData(
        NATION.series,
        [60, 70, 80, 90],
        [10, 10, 10, np.inf],
        NATION.years,
        deaths / exposure,
        deaths,
        exposure,
        1,
        NATION,
    )
    np.testing.assert_allclose(reference_rates(grouped), grouped.rates, rtol=0.01)


def test_a_references_open_age_is_not_taken_for_a_single_one():
    deaths, exposure = (np.add.reduceat(c, np.arange(51), axis=1) for c in (NATION.deaths, NATION.exposure))
    widths = np.r_[np.ones(50), np.inf]
    to_90 = MortalityData(NATION.series, NATION.ages[:51], widths, NATION.years, deaths / exposure, deaths, exposure)
    rates = reference_rates(replace(book(1e6), reference=to_90))
    np.testing.assert_allclose(rates[:, -10:].mean(axis=2), NATION.rates[:, -10:, -12:].mean(axis=2), rtol=0.03)


def test_years_before_the_reference_begins_do_not_count():
    late = replace(book(1e8, 1.0), reference=NATION.take(years=slice(-5, None)))
    np.testing.assert_allclose(MODEL.ratio(MODEL.fit(late).estimate)[0][:, :30], 1, atol=0.02)


def test_auto_chooses_on_the_reference_alone():
    fits = [create_model("relative").fit(book(3000, seed=seed)) for seed in (1, 2)]
    first, second = (fit.estimate.parts["reference"] for fit in fits)
    assert first is second


def test_what_cannot_be_followed_is_refused_with_the_cure(tmp_path):
    with pytest.raises(InputError, match="--reference"):
        MODEL.fit(NATION)
    with pytest.raises(InputError, match="--ages 70-99"):
        MODEL.fit(replace(book(1000), reference=NATION.take(ages=slice(30, None))))
    with pytest.raises(InputError, match="reference_model=lee_carter"):
        create_model("relative", **{"reference_model.window": 20})
    NATION.take(years=slice(10)).to_frame().to_csv(tmp_path / "old.csv", index=False)
    with pytest.raises(InputError, match="shares no cell"):
        read_data(book(1000).to_frame(), reference=str(tmp_path / "old.csv"))
