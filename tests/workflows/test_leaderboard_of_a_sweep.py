"""What the leaderboard of a real sweep says of shock years, tuning and single series."""

import io
import tarfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mortality_models import InputError, backtest, create_model, read_data
from mortality_models.search.experiment import load_experiment
from mortality_models.search.prepared import PreparedSweep
from mortality_models.tracking.registry import Registry
from tests.support import ROOT
from tests.sweeps import client_of, small_data, write_experiment
from tests.sweeps_in_process import sweep_in_process

SEARCH = {"recent": {"space": {"model": "lee_carter", "search": {"window": [10, 15]}, "defaults": {"window": 5}}}}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("shocked"), small_data(populations=("A", "007"))
    excess = np.where(data.years == 2008, 1.4, 1)
    data = replace(data, rates=data.rates * excess, deaths=data.deaths * excess)
    keys = {"search": SEARCH, "baselines": ["naive", "lee_carter"], "objective": "balanced_deviance"}
    experiment, store = write_experiment(folder, data, **keys), folder / "store"
    outcome = sweep_in_process(experiment, store)
    return SimpleNamespace(**locals(), plan=load_experiment(experiment).backtest)


@pytest.fixture
def show(cli, swept, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return lambda *flags: cli("leaderboard", "test", "--store", swept.store, *flags)


def rows_of(show, *flags):
    return {row["name"]: row for row in show("--format", "json", *flags).json()}


def direct(swept, row, **selection):
    data = read_data(swept.folder / "data.csv", shocks="auto", **selection)
    return backtest(create_model(row["model"], **row["params"]), data, swept.plan)


def test_the_test_score_is_given_with_and_without_the_shock_year_everywhere(swept, show):
    row = rows_of(show)["recent"]
    alone = direct(swept, row)
    calm, whole = (scores.overall["balanced_deviance"] for scores in (alone.test, alone.test_with_shocks))
    assert (row["test"]["balanced_deviance"], row["test_with_shocks"]["balanced_deviance"]) == pytest.approx(
        (calm, whole)
    )
    assert (whole > 2 * calm, row["test_shock_years"]) == (True, [2008])
    table = pd.read_csv(io.StringIO(show("--format", "csv").out)).set_index("name").loc["recent"]
    assert (table.test_with_shocks_balanced_deviance, table.test_shock_years) == (pytest.approx(whole), 2008)
    logged = client_of(swept.store).get_run(row["run_id"]).data.metrics
    assert logged["test_with_shocks_balanced_deviance"] == pytest.approx(whole)
    assert swept.outcome.run.tags["shock_years"] == "2008"
    shown = show().out
    assert all(text in shown for text in ("left out of the scores: 2008", "With shocks", f"{whole:.5f}"))
    assert max(map(len, shown.splitlines())) <= 80


def test_a_resume_with_another_shock_rule_is_refused(swept):
    with pytest.raises(InputError, match=r"rule for shock years \(was auto with a half-life of .*, is none\)"):
        PreparedSweep.of(load_experiment(swept.experiment, {"shocks": "none"})).require_same_as(swept.outcome.run.tags)


@pytest.mark.parametrize("flags", [(), ("--sex", "male"), ("--all", "--by", "test_mse")])
def test_the_gain_of_tuning_is_over_the_defaults(swept, show, flags):
    rows = show("--format", "json", *flags).json()
    (tuned,) = (row for row in rows if row["defaults"])
    sexes = {"sexes": "male"} if "--sex" in flags else {}
    untuned = direct(swept, {"model": "lee_carter", "params": {"window": 5}}, **sexes).validation.overall
    errors = tuned["validation"]["balanced_deviance"], untuned["balanced_deviance"]
    assert tuned["defaults"]["balanced_deviance"] == pytest.approx(errors[1])
    assert tuned["tuning_gain"] == pytest.approx(1 - errors[0] / errors[1])
    assert "Tuning, on validation" in show(*flags).out


def test_the_chosen_row_is_the_champion(swept, show):
    (chosen,) = (row for row in rows_of(show).values() if row["chosen"])
    registry = Registry(swept.outcome.run.store, "test")
    champion = registry.load(registry.champion())
    assert (champion.model.params, champion.basis.choice.identity) == (chosen["params"], "{}")


def test_ranking_on_some_series_equals_a_backtest_of_those_alone(swept, show):
    rows = rows_of(show, "--population", "007", "--sex", "Male")
    alone, plain = (direct(swept, rows[name], populations="007", sexes="male") for name in ("recent", "lee_carter"))
    for part in ("validation", "test", "test_with_shocks"):
        ours, theirs = (getattr(result, part).overall for result in (alone, plain))
        expected = {name: ours[name] for name in ("balanced_deviance", "e65_mae")}
        expected["skill"] = 1 - ours["balanced_deviance"] / theirs["balanced_deviance"]
        assert {name: rows["recent"][part][name] for name in expected} == pytest.approx(expected)
    errors = [row["validation"]["balanced_deviance"] for row in rows.values()]
    assert errors == sorted(errors)
    assert "Ranked on 007 female, 007 male alone" in show("--population", "007").out
    assert "no population '7'" in show("--population", "7").err


def test_a_store_of_format_1_ranks_on_a_sex_too(cli, tmp_path):
    with tarfile.open(ROOT / "tests" / "fixtures" / "format-1" / "store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (tmp_path / "data.csv").unlink()
    command = ("leaderboard", "fixture", "--store", tmp_path / "mlflow", "--format", "json")
    whole, males = ({row["run_id"]: row for row in cli(*command, *flags).json()} for flags in ((), ("--sex", "male")))
    # It has males only.
    for run, row in whole.items():
        for part in ("validation", "test"):
            assert males[run][part]["mse_log"] == pytest.approx(row[part]["mse_log"])
            assert males[run][part]["skill"] == pytest.approx(row[part]["skill"])
