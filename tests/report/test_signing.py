"""What the page tells someone who must sign the forecast: shocks, warnings, moves, and the reference."""

import re
from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model
from mortality_models.data.reference import reference_rates
from mortality_models.evaluation.long_run_check import long_run_warnings
from mortality_models.report import page
from mortality_models.report.figures.error_figures import ErrorBreakdown
from mortality_models.report.projection import project
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.report.wording import decimals, number
from mortality_models.tracking.registry import Registry
from tests.report_pages import Html, assert_whole, logged_page
from tests.stores import new_store
from tests.sweeps import small_data, write_experiment
from tests.sweeps_in_process import sweep_in_process


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    new_store(folder := tmp_path_factory.mktemp("store"))
    return folder


def scaled(data, factors):
    return replace(data, rates=data.rates * factors, deaths=data.deaths * factors)


def stored(outcome):
    return StoredSweep(outcome.run, outcome.leaderboard, outcome.run.trials())


def test_shock_years_are_named_and_marked_and_the_errors_are_the_leaderboards(store, tmp_path):
    data = small_data()
    data = scaled(data, np.where(data.years == 2009, 1.4, 1))
    outcome = sweep_in_process(write_experiment(tmp_path, data, name="shock", objective="balanced_deviance"), store)
    html, row = logged_page(outcome), outcome.leaderboard.choice
    assert_whole(html)
    assert "Shock years 2009. They rank no model" in html.text_of("result")
    assert re.search(r"weights estimated for it .* A 2009 \+[34]\d\.\d% 0\.0\d shock year", html.text_of("basis"))
    assert all("shock year" in html.text_of(section) for section in ("life", "forecast", "errors", "data"))
    calm, whole = (scores["balanced_deviance"] for scores in (row.test, row.test_with_shocks))
    assert whole > 2 * calm
    assert f"{number(calm)} 0% {number(whole)}" in html.text_of("leaderboard")
    errors = ErrorBreakdown(stored(outcome))
    for figure, points in ((errors.by_horizon(), 3), (errors.by_age(), 20)):
        (test,) = figure.panels[1].traces
        assert (len(test.y), test.y.mean()) == (points, pytest.approx(calm))


def test_the_warnings_of_the_long_run_checks_are_at_the_top(store, tmp_path):
    data = small_data()
    # Males gain fast enough to pass females soon after the data ends.
    data = scaled(data, np.exp(np.array([0, -0.006])[:, None, None] * (data.years - data.years[0])))
    outcome = sweep_in_process(write_experiment(tmp_path, data, name="crossing"), store)
    unsound = stored(outcome)
    unsound.champion = create_model("lee_carter").fit(unsound.data)
    warnings = long_run_warnings(unsound.champion)
    assert warnings
    unsound.board = replace(unsound.board, warnings=["As the sweep found."])
    assert "As the sweep found. Forecast by" in Html(page.render(unsound).html).text_of("result")
    # That format stored none, so the page runs the checks itself.
    unsound.sweep.tags["format_version"] = "1"
    assert " ".join(warnings) in Html(page.render(unsound).html).text_of("result")


def test_a_forecast_that_diverges_is_shown_as_far_as_it_goes_and_values_nothing():
    data = small_data(size=1e7)
    data = scaled(data, np.exp(0.002 * (data.years - 1990) ** 2))
    projection = project(create_model("polynomial", age_degree=5, year_degree=2).fit(data), quick=True)
    assert (len(projection.forecast.years), projection.valuation) == (20, None)
    assert "diverge" in projection.refusal


def test_a_held_version_and_its_moves_are_shown_until_it_is_promoted(store, tmp_path):
    data, keys = small_data(), {"name": "held", "hold_above": 0.02}
    sweep_in_process(write_experiment(tmp_path, data.up_to(2008), **keys), store)
    outcome = sweep_in_process(write_experiment(tmp_path, scaled(data, 0.7), **keys), store)
    html, registry = logged_page(outcome), Registry(outcome.run.store, "held")
    assert_whole(html, "moves")
    held = stored(outcome).version
    assert f"This version is held. Version {held.number} moves" in html.text_of("result")
    assert "Version 1 still serves" in html.text_of("result")
    move = registry.moves(held).largest
    assert f"Largest move {move.relative:+.1%} in the annuity of A {move.sex}" in html.text_of("result")
    parts = (decimals(value, 2, "+") for value in (move.new_data, move.model_change, move.total))
    assert f"Annuity at 65 {move.before:.2f} {move.after:.2f} {' '.join(parts)}" in html.text_of("moves")
    registry.set_champion(held)
    assert "has since been promoted" in page.render(stored(outcome)).html
    registry.set_champion(registry.version(1))
    assert "the champion is now version 1" in page.render(stored(outcome)).html


def swept_against_a_nation(folder, store, name, populations, **keys):
    nation = small_data(ages=range(50, 100, 5), populations=("Nation",), size=1e6)
    areas = small_data(ages=range(50, 100, 5), years=range(1994, 2010), populations=populations, size=2e3)
    exposure, rates = np.nan_to_num(areas.exposure), 0.8 * reference_rates(replace(areas, reference=nation))
    deaths = np.random.default_rng(0).poisson(exposure * rates).astype(float)
    nation.to_frame().to_csv(folder / "nation.csv", index=False)
    keys |= {"name": name, "backtest": {"horizon": 2, "folds": 2, "step": 2, "test_years": 2}}
    experiment = write_experiment(folder, replace(areas, deaths=deaths, rates=deaths / exposure), **keys)
    experiment.write_text(
        experiment.read_text().replace("source: data.csv", "{source: data.csv, reference: nation.csv}")
    )
    return sweep_in_process(experiment, store)


RELATIVE = {"name": "relative", "model": "relative", "params": {"reference_model": "lee_carter"}}


@pytest.mark.parametrize("baseline", [RELATIVE, "lee_carter"], ids=["relative", "alone"])
def test_a_book_is_set_against_its_reference(store, tmp_path, baseline):
    outcome = swept_against_a_nation(tmp_path, store, f"book {tmp_path.name}", ("Book",), baselines=[baseline])
    html = logged_page(outcome)
    assert_whole(html, "reference")
    text = html.text_of("reference")
    for sex in ("female", "male"):
        actual, lower, upper = map(int, re.search(rf"Book {sex} \S+ \S+ (\d+)% (\d+)%\W(\d+)%", text).groups())
        assert lower <= 80 <= upper
        assert lower < actual < upper
    assert ("fitted ratio, in the last year" in text) == (baseline is RELATIVE)
    assert ("does not follow the reference" in text) == (baseline is not RELATIVE)
    # The leaderboard's `relative` gives the ratio whatever the champion.
    other = stored(outcome)
    other.champion = create_model("naive").fit(other.data)
    assert ("fitted ratio, in the last year" in page.render(other).html) == (baseline is RELATIVE)


def test_the_page_of_many_areas_names_them_all_and_stays_small(store, tmp_path):
    names = tuple(f"Area {number}" for number in range(100))
    html = logged_page(swept_against_a_nation(tmp_path, store, "areas", names, baselines=[RELATIVE]))
    assert_whole(html, "reference")
    assert all(f"{name} male" in html.text_of(section) for name in names[::9] for section in ("life", "reference"))
    assert all(words in html.text_of("reference") for words in ("All female, by age", "Every population"))
    assert len(html.source) < 600_000
