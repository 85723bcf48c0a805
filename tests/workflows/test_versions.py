"""A champion's succession through the commands, with real stores and the jobs run in this process."""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.stores import folder_of, new_store, purge, registry_of, released_project
from tests.support import ROOT
from tests.sweeps import small_data, write_experiment
from tests.sweeps_in_process import sweep_in_process, without_ray

DATA = small_data()
BEFORE = DATA.take(years=slice(-1))


def scaled(data, factor):
    return replace(data, rates=data.rates * factor, deaths=data.deaths * factor)


def write(data, file="data.csv"):
    data.to_frame().to_csv(file, index=False)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    sweep_in_process(write_experiment(folder, BEFORE, hold_above=0.02), new_store(folder / "mlflow").location.folder)
    return folder


@pytest.fixture
def run(original, tmp_path, monkeypatch, cli):
    """A command on a copy of the experiment, whose version 1 has data to 2008."""
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "project"))
    with without_ray():
        yield lambda command, *flags: cli(command, "experiment.yaml", *flags)


def retrained(run, *flags):
    done = run("retrain", "--json", *flags)
    assert done.code in (0, 3), done.err
    outcome = json.loads(done.out)
    assert (done.code == 3) == (outcome["status"] == "held")
    return outcome


def state(run, *flags):
    outcome = retrained(run, *flags)
    return outcome["status"], outcome["version"], outcome["challenger"]


def annuities(run, version):
    assert run("life-table", "--version", version, "--cohort", 1945, "--interest", 0.03, "--out", "t.csv").code == 0
    return pd.read_csv("t.csv").query("age == 65")["annuity"].tolist()


def edit(**keys):
    file = Path("experiment.yaml")
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | keys))


def test_a_small_move_goes_live_and_every_view_gives_it(run):
    write(DATA)
    outcome = retrained(run)
    assert (outcome["status"], outcome["version"], outcome["moves"]["year"]) == ("kept", 2, 2010)
    rows = [row for row in outcome["moves"]["rows"] if row["measure"] == "annuity_65"]
    assert [row["before"] for row in rows] == pytest.approx(annuities(run, 1), rel=1e-4)
    assert [row["after"] for row in rows] == pytest.approx(annuities(run, 2), rel=1e-4)
    assert [(row["new_data"], row["model_change"]) for row in rows] == [(row["total"], 0) for row in rows]
    assert run("changes", "--json").json()["rows"] == outcome["moves"]["rows"]
    backwards = run("changes", "--from", 2, "--to", 1, "--json").json()["rows"]
    assert [-row["total"] for row in backwards] == pytest.approx([row["total"] for row in outcome["moves"]["rows"]])
    assert f"{rows[1]['after']:.2f}" in run("rollback", "--list").out


def test_a_large_move_waits_through_scheduled_runs_until_it_is_promoted(run):
    write(scaled(DATA, 1.2), "next.csv")
    assert state(run, "--data", "next.csv") == ("held", 1, 2)
    registry = registry_of("mlflow")
    assert registry.store.client.get_model_version_by_alias("test", "challenger").version == 2
    again = run("retrain")
    assert (again.code, len(registry.versions()), registry.champion().number) == (3, 2, 1)
    assert "mortality promote experiment.yaml" in again.out
    assert "Annuity at 65" in again.out

    write(scaled(DATA, 1.25), "next.csv")
    assert state(run) == ("held", 1, 3)
    assert "Version 3 is the champion, in place of 1." in run("promote").out
    assert state(run) == ("up_to_date", 3, None)
    assert registry.store.client.get_registered_model("test").aliases == {"champion": 3}
    assert run("promote").code == 2


def test_a_declined_version_stays_declined_and_corrected_data_goes_live(run):
    write(scaled(DATA, 1.2))
    assert state(run) == ("held", 1, 2)
    assert "Version 2 is declined" in run("rollback", "--version", 1).out
    assert "version 2, which was declined" in retrained(run)["reason"]
    assert state(run, "--force") == ("held", 1, 3)
    write(DATA)
    assert state(run) == ("kept", 4, None)
    assert registry_of("mlflow").store.client.get_registered_model("test").aliases == {"champion": 4}


def test_a_sweep_is_held_too_and_without_the_key_nothing_is(run):
    write(scaled(DATA, 1.2))
    swept = run("sweep")
    assert (swept.code, "mortality promote" in swept.out, registry_of("mlflow").champion().number) == (3, True, 1)
    edit(hold_above=None)
    assert state(run, "--force") == ("kept", 3, None)


def test_a_sweep_on_less_says_what_is_lost_and_how_to_go_back(run):
    edit(hold_above=None)
    text = " ".join(run("sweep", "--sex", "male", "--years=-2005").out.split())
    assert "Version 2 no longer covers A female and the years 2006-2008" in text
    assert "mortality rollback experiment.yaml --version 1" in text


def test_a_rule_for_shocks_starts_a_retrain_only_if_it_changes_the_fit(run):
    assert state(run, "--shocks", "none") == ("up_to_date", 1, None)
    outcome = retrained(run, "--shocks", "2008")
    assert (outcome["status"], outcome["version"]) == ("kept", 2)
    assert {row["new_data"] for row in outcome["moves"]["rows"]} == {0}
    assert state(run) == ("up_to_date", 2, None)


def test_weights_in_the_file_start_a_retrain_and_a_flag_over_them_stays_in_force(run):
    experiment = yaml.safe_load(Path("experiment.yaml").read_text())
    for version, weight in ((2, 0.25), (3, 0.5)):
        experiment["data"] = {"source": "data.csv", "shocks": {2007: 0, 2008: weight}}
        Path("experiment.yaml").write_text(yaml.safe_dump(experiment | {"hold_above": None}))
        assert [state(run)[:2] for _ in range(2)] == [("kept", version), ("up_to_date", version)]
    years = json.loads(run("explain", "--json").out)["weighted_years"]
    assert [(one["year"], one["weight"], one["is_shock"]) for one in years] == [(2007, 0, True), (2008, 0.5, False)]
    assert run("forecast", "--out", "f.xlsx").code == 0
    assert "A 2007: 0.00; A 2008: 0.50" in pd.read_excel("f.xlsx", "about").to_numpy()
    assert (state(run, "--shocks", "2008")[:2], state(run)[:2]) == (("kept", 4), ("up_to_date", 4))


def test_a_shock_is_named_with_what_the_new_fit_makes_of_it(run):
    write(scaled(DATA, np.where(DATA.years == 2009, 1.3, 1)))
    assert "takes 2009 for a passing shock" in " ".join(run("retrain").out.split())
    run("rollback", "--version", 1)
    assert "If it will pass, retrain with --shocks 2009." in " ".join(run("retrain", "--shocks", "none").out.split())


def test_a_shock_is_not_said_to_fade_on_a_basis_that_keeps_it(run):
    write(scaled(DATA, np.where(DATA.years == 2009, 1.3, 1)))
    with Path("experiment.yaml").open("a") as file:
        file.write("basis: {shock_tail: permanent}\n")
    text = " ".join(run("retrain").out.split())
    assert ("Your basis keeps its excess." in text, "fades in" in text) == (True, False)


def test_new_and_revised_reference_years_start_a_retrain_and_lost_ones_are_refused(run):
    nation = small_data(populations=("Nation",), seed=1)
    write(nation.take(years=slice(-1)), "nation.csv")
    assert state(run, "--reference", "nation.csv") == ("kept", 2, None)
    assert state(run)[0] == "up_to_date"
    write(scaled(nation, np.where(nation.years == 2000, 1.01, 1)), "nation.csv")
    outcome = retrained(run)
    assert (outcome["version"], outcome["new_years"], outcome["new_reference_years"]) == (3, [], [2009])
    assert outcome["revised_reference_cells"] == 40
    write(nation.take(years=slice(-5)), "nation.csv")
    assert "nation.csv lacks the years 2005-2009" in run("retrain").err


def test_edited_code_is_a_new_version_and_the_old_one_stays(run, tmp_path):
    source, file = (ROOT / "examples/own_model/damped_trend.py").read_text(), tmp_path / "project" / "edited_trend.py"
    edit(name="own", baselines=["edited_trend:DampedTrend"], hold_above=None)
    forecasts = []
    for text in (source, source.replace("faded = np", "faded = 0.5 * np")):
        file.write_text(text)
        sys.modules.pop("edited_trend", None)
        swept = run("sweep")
        assert swept.code == 0, swept.err
        registry = registry_of("mlflow", "own")
        forecasts.append([registry.load(version).log_forecast(5).mean() for version in registry.versions()])
    assert "fitted again with the edited code" in " ".join(swept.out.split())
    assert forecasts[0][0] == forecasts[1][0] < forecasts[1][1]
    assert registry.champion().number == 2

    file.unlink()
    sys.modules.pop("edited_trend")
    edit(baselines=["naive"])
    assert "The old settings stay" in run("sweep").out
    assert registry.champion().number == 2


def test_a_version_outlives_its_run_with_its_data_flags(run):
    write(DATA, "next.csv")
    assert state(run, "--data", "next.csv") == ("kept", 2, None)
    expected, registry = annuities(run, 2), registry_of("mlflow")
    for version in registry.versions():
        purge(registry.store, version.run_id)
    assert annuities(run, 2) == expected
    assert state(run) == ("up_to_date", 2, None)
    write(scaled(DATA, 1.01), "next.csv")
    assert state(run) == ("kept", 3, None)
    assert "The old settings stay" in run("sweep", "--data", "next.csv").out


@pytest.mark.parametrize(
    ("name", "command"),
    [("arrays.npz", "forecast"), ("fit.json", "forecast"), ("data_flags.json", "retrain"), ("mlflow.db", "forecast")],
)
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_file_is_named_with_the_cure(run, name, command, share):
    registry = registry_of("mlflow")
    folder = folder_of(registry, 1) if name in ("arrays.npz", "fit.json") else registry.store.location.folder
    (file,) = folder.rglob(name)
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])
    refused = run(command)
    assert (refused.code, refused.out) == (1, "")
    assert f"Error: {file} is damaged. Restore it from a backup" in refused.err


@pytest.mark.parametrize("command", ["sweep", "retrain"])
def test_a_champion_that_cannot_be_loaded_is_replaced_with_a_word(run, command):
    (folder_of(registry_of("mlflow"), 1) / "data" / "fit" / "arrays.npz").unlink()
    done = run(command)
    assert (done.code, registry_of("mlflow").champion().number) == (0, 2)
    assert "no contest, as version 1 cannot be loaded" in " ".join(done.out.split())


def test_a_champion_of_format_1_whose_run_is_gone_says_so_and_gives_way(run, tmp_path, monkeypatch):
    monkeypatch.chdir(released_project(tmp_path / "released"))
    assert run("changes", "--json").json()["to_version"] == 2
    registry = registry_of("mlflow", "fixture")
    purge(registry.store, registry.champion().run_id)
    refused = run("forecast")
    assert (refused.code, "that run was deleted" in refused.err, "mortality sweep" in refused.err) == (1, True, True)
    assert (run("sweep").code, run("forecast").code, registry.champion().number) == (0, 0, 3)


def test_the_shipped_experiments_read_the_data_that_they_always_read():
    """Otherwise a store that was swept with one would no longer be up to date."""
    usual = {"years": "1950-", "ages": "0-99"}
    released = dict.fromkeys(("all", "arch", "curves", "lee_carter_variants", "networks"), usual)
    released |= {"panel": usual | {"sexes": ["female", "male"]}, "quickstart": usual | {"source": "us"}}
    for name, section in (released | {"trend": usual | {"ages": "5-99"}}).items():
        assert yaml.safe_load((ROOT / "experiments" / f"{name}.yaml").read_text())["data"] == section


def test_a_start_outside_its_space_does_not_stop_a_scheduled_retrain(run, caplog):
    space = {"model": "random_walk", "search": {"window": {"choices": [10, 20]}}, "start": [{"window": 15}]}
    edit(search={"walk": {"trials": 1, "space": space}}, hold_above=None)
    assert (run("sweep").code, state(run)) == (2, ("up_to_date", 1, None))
    write(DATA)
    assert retrained(run)["version"] == 2
    assert "search.walk" in caplog.text
