"""`fit`, `backtest` and `models`, as a user runs them."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortality_models import create_model, read_data
from mortality_models.cli.views.output import number, print_json, show, table
from mortality_models.models.names import MODELS
from mortality_models.workflows.init.suggestions import suggested_plan
from tests.support import command_environment, simulated_data

DENMARK = ("--data", "denmark", "--ages", "50-89")
SHORT_PLAN = ("--horizon", 5, "--folds", 2, "--test-years", 5)
OWN_MODELS = """
from dataclasses import replace
from mortality_models.models.families.naive import Naive

class Wild(Naive):
    def estimate(self, data, context):
        return replace(super().estimate(data, context), diagnostics={"converged": False, "size": float("nan")})

    def project(self, estimate, data, steps, noise):
        return super().project(estimate, data, steps, noise) + 100
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    (tmp_path / "wild_models.py").write_text(OWN_MODELS)


def test_fit_writes_fitted_and_forecast_rows(cli):
    summary = cli(
        "fit", "lee_carter", *DENMARK, "--set", "window=20", "--horizon", 3, "--out", "f.csv", "--json"
    ).json()
    assert (summary["params"]["window"], summary["n_parameters"]) == (20, 2 * (80 + 20 - 2))
    rows = pd.read_csv("f.csv")
    assert list(rows) == ["population", "sex", "year", "age", "kind", "rate", "lower", "upper"]
    assert rows.groupby("kind").year.agg(["min", "max"]).to_numpy().tolist() == [[1993, 2012], [2013, 2015]]
    expected = create_model("lee_carter", window=20).fit(read_data("denmark", ages="50-89")).forecast(3).to_frame()
    assert rows[rows.kind == "forecast"].rate.tolist() == pytest.approx(expected.rate.tolist())


def test_a_diverging_forecast_keeps_the_fit(cli):
    done = cli("fit", "wild_models:Wild", *DENMARK, "--out", "f.csv", "--json")
    assert done.json()["converged"] is False
    assert done.json()["diagnostics"]["size"] is None
    assert "diverged" in done.err
    assert "did not converge" in done.err
    assert set(pd.read_csv("f.csv").kind) == {"fitted"}


def test_a_forecast_that_was_asked_for_fails_when_it_diverges(cli):
    done = cli("fit", "wild_models:Wild", *DENMARK, "--horizon", 5, "--out", "f.csv", "--json")
    assert done.code == 1
    assert '"n_parameters": 80' in done.out


def test_backtest_reports_skill_over_lee_carter(cli):
    own, plain = (cli("backtest", name, *DENMARK, *SHORT_PLAN, "--json").json() for name in ("naive", "lee_carter"))
    for part in ("validation", "test"):
        assert own[part]["skill"] == pytest.approx(1 - own[part]["mse_log"] / plain[part]["mse_log"])
        assert plain[part]["skill"] == 0


def test_a_short_history_gets_the_plan_of_init(cli):
    done = cli("backtest", "naive", *DENMARK, "--years", "1993-", "--json")
    assert done.json()["plan"] == suggested_plan(read_data("denmark", ages="50-89", years="1993-")).model_dump()
    flags = done.err.partition("would choose: ")[2].splitlines()[0].split()
    assert cli("backtest", "naive", *DENMARK, "--years", "1993-", "--json", *flags).out == done.out


@pytest.fixture
def pandemic():
    data = simulated_data(ages=range(50, 95, 5), years=range(1970, 2010))
    deaths = data.deaths * np.where(data.years >= 2008, 1.3, 1)
    replace(data, deaths=deaths, rates=deaths / data.exposure).to_frame().to_csv("p.csv", index=False)
    return "--data", "p.csv"


@pytest.mark.parametrize("command", [("fit",), ("backtest",), ("life-table", "--paths", 40, "--model")])
def test_a_recent_shock_is_warned_of_or_named(cli, pandemic, command):
    assert "2008-2009 looks like a passing shock" in cli(*command, "naive", *pandemic).err
    assert "Shock years: 2008-2009" in cli(*command, "naive", *pandemic, "--shocks", "auto").err
    assert "hock" not in cli(*command, "naive", *pandemic, "--shocks", "none").err
    assert "hock" not in cli(*command, "naive", *pandemic, "--years", "-2007").err


def test_the_test_score_with_and_without_shock_years(cli, pandemic):
    arguments = ("backtest", "lee_carter", *pandemic, *SHORT_PLAN, "--shocks", "auto")
    scores = cli(*arguments, "--json").json()
    assert scores["test_with_shocks"]["mse_log"] > 3 * scores["test"]["mse_log"]
    assert scores["shock_years"] == {"A": [2008, 2009]}
    assert "test with shocks" in cli(*arguments).out


def test_a_reference_that_the_model_cannot_use_is_warned_of(cli, pandemic):
    assert "`relative` learns from it" in cli("fit", "naive", *pandemic, "--reference", "denmark").err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("fit", "lee_carter", *DENMARK), "Rate in 2022"),
        (("backtest", "naive", *DENMARK, *SHORT_PLAN), "e65_mae"),
        (("models",), "random_walk"),
        (("models", "lee_carter"), "index.p"),
    ],
)
def test_output_fits_80_columns(cli, arguments, expected):
    done = cli(*arguments)
    assert expected in done.out
    assert max(map(len, done.out.splitlines())) <= 80


@pytest.mark.parametrize("name", MODELS)
def test_every_model_can_be_shown(cli, name):
    assert "window" in cli("models", name).out


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("fit", "lee_cartr", *DENMARK), "Did you mean 'lee_carter'"),
        (("fit", "naive", *DENMARK, "--set", "window"), "KEY=VALUE"),
        (("fit", "naive", *DENMARK, "--level", 95), "such as 0.95"),
        (("fit", "naive", *DENMARK, "--out", "nowhere/f.csv"), "no folder"),
        (("fit", "naive", *DENMARK, "--out", "f.txt"), ".parquet"),
        (("fit", "naive"), "Add --data"),
        (("fit", "naive", *DENMARK, "--paths", 5), "Add --paths-out"),
        (("fit", "naive", *DENMARK, "--horizon", 0, "--level", 0.9), "--level has no effect"),
        (("fit", "naive", *DENMARK, "--shock-half-life", 2), "Add --shocks"),
        (("fit", "naive", *DENMARK, "--bootstrap", 10**7), "1,000"),
        (("fit", "naive", *DENMARK, "--paths-out", "p.csv", "--paths", 10**8), "1,000,000"),
        (("backtest", "naive", *DENMARK, "--gap-ages", 60, "--folds", 3), "--folds has no effect"),
        (("backtest", "naive", *DENMARK, "--horizon", 30), "needs 58 years"),
    ],
)
def test_bad_input_is_refused_before_the_work(cli, arguments, expected):
    done = cli(*arguments)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert expected in done.err


def test_help_loads_no_numerical_library():
    code = "import sys, mortality_models.cli; sys.exit('numpy' in sys.modules or 'pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], env=command_environment()).returncode == 0


def test_labels_are_never_markup(capsys):
    show("[/x] :smile:", table(["[bold]"], [["[red]A[/]"]]))
    assert {"[/x]", ":smile:", "[bold]", "[red]A[/]"} <= set(capsys.readouterr().out.split())


def test_numbers_and_json_hold_no_nan(capsys):
    assert [number(v) for v in (0.5, 12345.6, 7, 1.5e-7, float("nan"))] == ["0.5000", "12,346", "7", "1.500e-07", "-"]
    print_json([float("inf")])
    assert "null" in capsys.readouterr().out


def test_fit_bounds_the_trend_and_writes_paths(cli):
    options = ("--horizon", 2, "--interval", "trend", "--paths", 3, "--paths-out", "p.parquet")
    assert cli("fit", "random_walk", *DENMARK, *options, "--out", "f.parquet").code == 0
    fit = create_model("random_walk").fit(read_data("denmark", ages="50-89"))
    expected = fit.forecast(2, interval="trend").to_frame()
    assert pd.read_parquet("f.parquet")["upper"].dropna().tolist() == expected["upper"].tolist()
    assert pd.read_parquet("p.parquet").groupby("path").size().tolist() == [len(expected)] * 3
    assert cli("fit", "random_walk", *DENMARK, "--horizon", 0, "--paths-out", "p.csv").code == 2
