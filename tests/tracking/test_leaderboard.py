"""The ranking and its commands, on made-up trials in a real store."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortality_models import create_model, life_table
from mortality_models.cli.commands.search.compare import _conclusion
from mortality_models.cli.views.leaderboard import leaderboard_csv, print_leaderboard
from mortality_models.evaluation.comparison import Comparison
from mortality_models.tracking import leaderboard, stored_leaderboard, verdict
from mortality_models.tracking.records import Trial
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.stores import open_store
from tests.support import simulated_data

TAGS = {
    "experiment": "board",
    "objective": "mse_log",
    "horizon_steps": "2",
    "validation_years": "1990-2001",
    "test_years": "2002-2005",
    "sweep": "1",
    "seed": "0",
    "data_fingerprint": "0",
}


def trial(family, error, number=0, *, test=None, mae=1.0, **fields):
    yearly = error + 0.004 * np.random.default_rng(round(error * 1e4)).permutation([-1, 1] * 6)
    return Trial(
        family,
        number,
        "lee_carter",
        {"window": 10 + number},
        validation={"mse_log": error, "mae": mae, "r2": 1 - mae, "skill": 1 - error / 0.05, "aic": -12345, "bic": -9e6},
        test={"mse_log": test, "skill": 1 - test / 0.05} if test else {},
        yearly_errors=list(enumerate(yearly.tolist(), start=1990)),
        **{"state": "complete"} | fields,
    )


def trials():
    return [
        trial("lee_carter", 0.05, baseline=True, test=0.05, mae=0.1),
        trial("arima", 0.03, 0),
        trial("arima", 0.02, 1, test=0.04, mae=0.3),
        trial("arima", 0.001, 2, state="pruned"),
        trial("arima", 0.001, 3, state="failed", reason="It diverged.\nDetails."),
        trial("arima", 0.001, 4, state="interrupted"),
        trial("lee_carter", 0.0205, test=0.03, mae=0.2, converged=False),
        trial("incumbent", 0.001),
    ]


def built(trials):
    return leaderboard.build([replace(one, run_id=one.name) for one in trials], TAGS)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = open_store(str(tmp_path_factory.mktemp("store")), create=True)
    sweep, logged = SweepRun.create(store, "board", TAGS, {}), trials()
    for one in logged:
        sweep.log_trial(one, {})
    sweep.write({leaderboard.LEADERBOARD_FILE: leaderboard.build(logged, TAGS).to_json()})
    sweep.set_status("FINISHED")
    return store


@pytest.fixture
def run(cli, store, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return lambda command, *arguments: cli(command, "board", *arguments, "--store", store.location)


def test_only_complete_trials_of_the_experiment_can_win():
    board = built(trials())
    assert [(row.rank, row.name, row.baseline, row.trials, row.tied_with_leader) for row in board.rows] == [
        (1, "arima", False, 4, False),
        (2, "lee_carter", False, 1, True),
        (3, "lee_carter", True, 1, False),
    ]
    assert board.notes == ["arima: 1 of 4 trials failed. arima-3: It diverged."]
    assert "60% less error" in verdict.lines(board)["Champion"]
    assert "ranks 2 of 3 (lee_carter (tuned) did best)" in verdict.lines(board)["Test years"]


def test_in_a_dead_heat_the_baseline_leads():
    board = leaderboard.build([trial("ensemble", 0.05), trial("a", 0.05), trial("z", 0.05, baseline=True)], TAGS)
    assert [(row.name, row.tied_with_leader) for row in board.rows] == [("z", False), ("a", True), ("ensemble", True)]
    assert [row.same_as for row in board.rows] == [None, "z (baseline)", "z (baseline)"]
    assert verdict.lines(board)["Why"] == "No searched model beat it on validation."


def test_json(run):
    rows = run("leaderboard", "--format", "json").json()
    assert {"rank", "name", "model", "baseline", "params", "trials", "run_id", "validation", "test"} < set(rows[0])
    assert [row["tied_with_leader"] for row in rows] == [False, True, False]
    assert (rows[0]["params"], rows[0]["test"]["mse_log"]) == ({"window": 11}, 0.04)


def test_csv(run):
    table = pd.read_csv(io.StringIO(run("leaderboard", "--format", "csv").out))
    assert table.val_mse_log.tolist() == [0.02, 0.0205, 0.05]
    assert table.tied_with_leader.tolist() == [False, True, False]


def test_a_name_is_never_a_formula():
    board = leaderboard.build([trial("=1+1", 0.05)], TAGS)
    assert next(csv.DictReader(io.StringIO(leaderboard_csv(board))))["name"] == "'=1+1"


@pytest.mark.parametrize(
    ("flags", "errors"),
    [
        (("--by", "mae"), [0.05, 0.0205, 0.02]),
        (("--by", "val_r2"), [0.05, 0.0205, 0.02]),
        (("--by", "test_mse_log"), [0.0205, 0.02, 0.05]),
        (("--all",), [0.02, 0.0205, 0.03, 0.05]),
        (("--all", "--by", "test_skill"), [0.0205, 0.02, 0.05, 0.03]),
    ],
)
def test_by_and_all(run, flags, errors):
    rows = run("leaderboard", *flags, "--format", "json").json()
    assert [(row["rank"], row["validation"]["mse_log"]) for row in rows] == list(enumerate(errors, start=1))
    assert [row["validation"]["mse_log"] for row in rows if row["tied_with_leader"]] == [0.0205]


def test_the_table_names_the_leader_whatever_the_order(run):
    shown = run("leaderboard", "--by", "mae").out
    assert "lee_carter =!" in shown
    assert "= cannot be told apart from arima" in shown


def test_long_names_fit_80_columns_uncut(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    rows = [trial("[b]{x}", 0.02, test=1e5), trial("renshaw_haberman", 0.0205, test=0.03, converged=False)]
    print_leaderboard(built(rows))
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 80
    assert all(text in shown for text in ("renshaw_haberman =!", "apart from [b]{x}", "-12345"))


@pytest.mark.parametrize(
    ("rows", "first", "second", "tied"),
    [
        (("lee_carter",), "lee_carter-0", "arima-1", True),
        (("arima", "lee_carter*"), "arima-1", "lee_carter (baseline)", False),
        (("3", "arima-0"), "lee_carter (baseline)", "arima-0", False),
    ],
)
def test_compare(run, rows, first, second, tied):
    found = run("compare", *rows, "--json").json()
    assert (found["first"], found["second"], found["tied"], found["years"]) == (first, second, tied, 12)
    assert ("cannot be told apart" in run("compare", *rows).out) == tied


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "a is better, by more than chance at the 5% level: b has 50.0% more error."),
        ({"dm_p_value": 0.506}, "Neither is shown to forecast better: b has 50.0% more error in these years"),
        ({"dm_p_value": 0.506, "relative_difference": -0.1}, "may be chance, as Diebold-Mariano gives p = 0.506."),
        ({"dm_p_value": None}, "the years are too few"),
        ({"seed_p_value": 0.3}, "the test over seeds gives p = 0.300"),
        ({"rests_on_one_seed": True}, "scored on one seed"),
        ({"relative_difference": -0.02}, "within the 5% that counts as a tie"),
    ],
)
def test_compare_claims_no_more_than_its_tests(fields, words):
    result = replace(Comparison(20, 20, 0, -1, -9, 0.001, -4, 0.01, relative_difference=-0.5), **fields)
    said = _conclusion(result, "a", "b")
    assert words in said
    assert ("is better" in said) == result.is_clear == (not fields)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("leaderboard", "--by", "mase"), "Did you mean"),
        (("leaderboard", "--by", "test_mae"), "no row has that test score"),
        (("compare", "arma"), "Did you mean 'arima'?"),
        (("compare", "arima"), "with itself"),
    ],
)
def test_bad_input(run, arguments, message):
    done = run(*arguments)
    assert (done.code, message in done.err) == (2, True)


def test_a_life_table_from_the_champion(run, store, tmp_path):
    fit, registry = create_model("lee_carter").fit(simulated_data(ages=range(60, 100))), Registry(store, "board")
    registry.set_champion(registry.register(fit, stored_leaderboard.find(store, "board")[0], "lee_carter"))
    done = run("life-table", "--cohort", 1945, "--sex", "male", "--paths", 40, "--out", tmp_path / "t.csv")
    assert ("A male" in done.out, "A female" in done.out) == (True, False)
    columns, expected = ["expectancy", "expectancy_upper"], life_table(fit, cohort=1945, paths=40)
    written = pd.read_csv(tmp_path / "t.csv")[columns].to_numpy()
    assert written == pytest.approx(expected.loc[expected.sex == "male", columns].to_numpy())
