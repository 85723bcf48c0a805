"""The page, made from the stores of real sweeps."""

import re
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from mortality_models import life_table
from mortality_models.report import page
from mortality_models.report.figures import backtest_figures, forecast_figures
from mortality_models.report.figures.error_figures import ErrorBreakdown
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.report.wording import number, percent
from mortality_models.search.runtime.stop import Stopped
from mortality_models.tracking import verdict
from mortality_models.tracking.registry import Registry
from mortality_models.workflows.sweep import report as sweep_report
from mortality_models.workflows.sweep.rows import Rows
from mortality_models.workflows.sweep.run import Unfinished
from tests.report_pages import SECTIONS, Html, assert_whole, logged_page
from tests.stores import new_store, released_project
from tests.support import simulated_data
from tests.sweeps import small_data, toy_space, write_experiment
from tests.sweeps_in_process import sweep_in_process

NAME, FAMILY, POPULATION = "<b>Q&A {{ 7*7 }}", '<script>"$x^$"', "<i>$\\bad{$ Österreich"
SEARCH = {
    FAMILY: {"space": {"model": "lee_carter", "search": {"window": [10, 20]}, "fixed": {"factors": 2}}},
    "shifted": {"trials": 10, "space": toy_space({"shift": {"low": 0.0, "high": 1.0}}, network=True)},
    "broken": {"space": toy_space({"fault": ["raise"]})},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    new_store(folder := tmp_path_factory.mktemp("store"))
    return folder


@pytest.fixture(scope="module")
def swept(tmp_path_factory, store):
    folder = tmp_path_factory.mktemp("report")
    data = small_data(populations=(POPULATION,), size=3e3)
    data = data.hide((data.years < 1982) & np.array([True, False])[:, None, None]).without_years([1990])
    experiment = write_experiment(folder, data, name=NAME, search=SEARCH, repeats=1)
    outcome = sweep_in_process(experiment, store)
    (folder / "data.csv").unlink()
    stored = StoredSweep(outcome.run, outcome.leaderboard, outcome.run.trials())
    return SimpleNamespace(data=data, store=store, outcome=outcome, stored=stored)


def test_the_command_writes_the_logged_page_from_the_store_alone(swept, cli, tmp_path):
    done = cli("report", NAME, "--store", swept.store, "--out", tmp_path / "r.html")
    assert (done.code, done.err) == (0, f"Wrote {tmp_path / 'r.html'}\n")
    html = Html((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert_whole(html)
    logged = logged_page(swept.outcome)
    assert [name for name in SECTIONS if html.text_of(name) != logged.text_of(name)] == ["basis"]
    # Only the command fits further models.
    assert html.text_of("basis").startswith(logged.text_of("basis").partition("One change at a time")[0][:-1])
    assert "Track record" in html.text_of("basis")


def test_names_stay_text_and_nothing_is_fetched(swept):
    html = logged_page(swept.outcome)
    assert all(name in html.text for name in (NAME, FAMILY, POPULATION))
    assert not any(raw in html.source for raw in ("<script", "<b>Q", "<i>$"))
    addresses = [value for _, found in html.tags for key, value in found.items() if key in ("href", "src")]
    assert any(address.startswith("data:image/png") for address in addresses)
    assert all(address.startswith(("#", "data:")) for address in addresses)
    assert not re.search(r"url\(|@import", html.source)


def test_failed_and_pruned_trials_and_empty_cells_are_counted(swept):
    text = logged_page(swept.outcome).text
    pruned = sum(trial.state == "pruned" for trial in swept.stored.trials)
    assert pruned
    assert f"shifted {10 - pruned} complete {pruned} pruned" in text
    assert "broken 1 failed" in text
    assert "the toy broke" in text
    female = swept.data.rates[0]
    assert re.search(rf"female 1982\W2009 [\d,]+ {27 * 20} {(female == 0).sum()} 20 ", text)


def test_errors_by_series_add_up_to_the_leaderboard(swept):
    stored = swept.stored
    cells = (swept.data.rates[:, :, -4:] > 0).sum(axis=(1, 2))
    errors = [series.error["test"] for series in ErrorBreakdown(stored).by_series()]
    assert np.average(errors, weights=cells) == pytest.approx(stored.board.choice.test["mse_log"], rel=1e-4)


def test_the_forecast_and_life_expectancy_are_the_champions(swept):
    champion = swept.stored.champion
    forecast = champion.forecast(50)
    panel = forecast_figures.fan_charts(champion, forecast).panels[-2]
    band, _, line = panel.traces
    assert panel.title.endswith("male, age 65\N{EN DASH}69")
    assert np.allclose([line.y, band.upper], [1000 * forecast.rates[1, 13], 1000 * forecast.upper[1, 13]])
    table = life_table(champion, period=2059, paths=40)
    for expectancy in table.loc[table["age"].isin([0, 65]), "expectancy"]:
        assert f" {expectancy:.1f} " in logged_page(swept.outcome).text_of("life")


def test_the_cohort_expectancy_and_the_annuity_are_those_of_the_life_table(swept):
    table = life_table(swept.stored.champion, cohort=2010 - 65, interest=0.03).query("age == 65")
    text = logged_page(swept.outcome).text_of("life")
    assert "Aged 65 in 2010" in text
    for row in table.itertuples():
        cohort = f"{row.expectancy:.1f} {row.expectancy_lower:.1f}\N{EN DASH}{row.expectancy_upper:.1f}"
        assert (
            f" {row.sex} {cohort} {row.annuity:.2f} {row.annuity_lower:.2f}\N{EN DASH}{row.annuity_upper:.2f} " in text
        )


def test_the_page_has_the_verdict_of_the_terminal_and_what_tuning_gained(swept):
    html, board = logged_page(swept.outcome), swept.outcome.leaderboard
    assert html.text_of("result").startswith(" ".join(f"{name}: {text}" for name, text in verdict.lines(board).items()))
    row = next(row for row in board.rows if row.name == FAMILY)
    assert percent(row.tuning_gain, "+", 1) in html.text_of("leaderboard")
    assert f"against {number(row.defaults['mse_log'])} at the default settings" in html.text_of("search")


def test_the_page_never_replaces_an_input(store, tmp_path, cli):
    experiment = write_experiment(tmp_path, name="inputs")
    experiment.write_text(experiment.read_text().replace("data.csv", "deaths"))
    (tmp_path / "deaths").mkdir()
    data = (tmp_path / "data.csv").rename(tmp_path / "deaths" / "data.csv")
    sweep_in_process(experiment, store)
    for target, named_by in ((data, "inputs"), (data, experiment), (experiment, experiment)):
        before, link = target.read_bytes(), tmp_path / "page.html"
        link.symlink_to(target)
        done = cli("report", named_by, "--store", store, "--out", link)
        assert (done.code, target.read_bytes()) == (2, before)
        assert "would be lost" in " ".join(done.err.split())
        link.unlink()


def test_a_store_of_format_1_gets_a_whole_page(cli, tmp_path):
    released_project(tmp_path)
    assert cli("report", "fixture", "--store", tmp_path / "mlflow", "--out", tmp_path / "r.html").code == 0
    html = Html((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert_whole(html)
    assert "Not looked for" in html.text_of("result")


def test_a_section_that_fails_leaves_the_others(swept, monkeypatch):
    monkeypatch.setattr(forecast_figures, "improvement", lambda *_: 1 / 0)
    made = page.render(swept.stored)
    assert made.gaps == ["The report lacks the forecast: ZeroDivisionError: division by zero"]
    assert made.gaps[0] in made.html
    assert Html(made.html).sections == [name for name in SECTIONS if name != "forecast"]


def test_figures_that_fail_cost_the_sweep_nothing(store, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render", lambda *_, **__: 1 / 0)
    monkeypatch.setattr(backtest_figures, "png", lambda _: 1 / 0)
    outcome = sweep_in_process(write_experiment(tmp_path), store)
    assert Registry(outcome.run.store, "test").champion().number == 1
    assert "The report was not logged (ZeroDivisionError" in outcome.leaderboard.notes[-1]
    assert "ZeroDivisionError" in outcome.run.tags["report_problem"]
    (row,) = outcome.leaderboard.rows
    assert row.test
    assert b"ZeroDivisionError" in outcome.run.read("figures/forecast.error.txt", row.run_id)


def test_a_stop_that_comes_during_the_report_leaves_the_sweep_finished(tmp_path, monkeypatch):
    def interrupted(stored, render=sweep_report.page.render):
        signal.raise_signal(signal.SIGINT)
        return render(stored)

    monkeypatch.setattr(sweep_report.page, "render", interrupted)
    outcome = sweep_in_process(write_experiment(tmp_path), tmp_path / "store")
    assert outcome.run.status == "FINISHED"
    assert b"<html" in outcome.run.read("report.html")


def test_an_unfinished_sweep_says_so(store, tmp_path, monkeypatch, cli):
    def stop(*_, **__):
        raise Stopped

    monkeypatch.setattr(Rows, "rank", stop)
    with pytest.raises(Unfinished):
        sweep_in_process(write_experiment(tmp_path, name="stopped"), store)
    done = cli("report", "stopped", "--store", store, "--out", tmp_path / "r.html")
    assert done.code == 0
    assert "The sweep is unfinished" in done.err
    html = Html((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "Unfinished: So far lee_carter (baseline) leads" in html.text
    assert html.sections == ["result", "leaderboard", "search", "record"]


def rates_only(data):
    return replace(data, deaths=np.full(data.shape, np.nan), exposure=np.full(data.shape, np.nan))


MEMBERS = {"members": ["apc", "li_lee", "random_walk"]}
KINDS = {
    "rates of one series by five-year periods, with no test": (
        rates_only(simulated_data([0, 1, *range(5, 100, 5)], range(1950, 2020, 5), sexes=("total",))),
        {"backtest": {"horizon": 5, "folds": 2, "test_years": 0}, "baselines": ["random_walk"]},
        ["No years were held back", "age 65\N{EN DASH}69", "The rates come without deaths", "2065\N{EN DASH}2069"],
    ),
    "an ensemble at old ages": (
        small_data(ages=range(70, 95)),
        {"baselines": [{"name": "blend", "model": "ensemble", "params": MEMBERS}]},
        [
            "the weighted mean of 3 models",
            "The parameters of apc, 33% of the ensemble",
            "male: cohort",
            "Aged 70 in 2010",
        ],
    ),
    "young ages": (small_data(ages=range(0, 30, 5)), {}, ["too young to tell how long people live"]),
    "an error of life expectancy as the objective": (
        small_data(),
        {"objective": "e65_mae"},
        ["(e65_mae), by years ahead", "(balanced_deviance), by age"],
    ),
    "many series by single ages": (
        small_data(ages=range(100), populations=tuple("ABCD")),
        {},
        ["6 more series", "a sweep leaves them to mortality report"],
    ),
    "26 series": (
        small_data(ages=range(0, 100, 10), populations=tuple("ABCDEFGHIJKLM")),
        {},
        ["26 series in 13 populations", "20 more series", "show the first 4"],
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_data_gets_a_whole_page(kind, store, tmp_path):
    data, keys, expected = KINDS[kind]
    outcome = sweep_in_process(write_experiment(tmp_path, data, name=kind, **keys), store)
    html = logged_page(outcome)
    assert_whole(html)
    assert [words for words in expected if words not in html.text] == []
    for figure in ("forecast", "residuals"):
        assert outcome.run.read(f"figures/{figure}.png", outcome.leaderboard.rows[0].run_id).startswith(b"\x89PNG")


@pytest.mark.parametrize(("out", "cure"), [("r.pdf", "End the name"), ("no/r.html", "Make it"), ("", "Give a file")])
def test_a_bad_output_is_refused(cli, tmp_path, out, cure):
    done = cli("report", "test", "--store", tmp_path, "--out", tmp_path / out)
    assert done.code == 2
    assert cure in done.err
