"""Real sweeps of random models, of networks that only correct, and of a search that runs out of time."""

import json
import time
from pathlib import Path
from statistics import fmean, stdev
from types import SimpleNamespace
from unittest import mock

import pytest

from mortality_models import backtest, create_model, load_champion, read_data
from mortality_models.search import timetable
from mortality_models.search.experiment import load_experiment
from tests.report_pages import logged_page
from tests.stores import new_store
from tests.sweeps import runs_in, toy_space, write_experiment
from tests.sweeps_in_process import sweep_in_process, without_ray

# Its settings differ in nothing that moves a forecast.
LUCKY = {"model": "own_models:Lucky", "fixed": {"shift": -0.06}, "search": {"seconds": {"low": 0.0, "high": 0.001}}}
CORRECTING = {
    "model": "lstm",
    "fixed": {"target": "corrections", "steps_ahead": 4, "epochs": 1, "lookback": 3, "learning_rate": 1e-9},
    "search": {"units": [2, 3]},
}
SEARCH = {
    "lucky": {"trials": 4, "space": LUCKY},
    "local_trend": {"space": {"model": "local_trend", "search": {"age_smoothing": [1.0, 3.0]}}},
    "lstm": {"space": CORRECTING, "trend_from": "local_trend"},
    "toy": {"space": toy_space({"shift": [0.5, 0.6]})},
}


def swept_in(folder, **keys):
    experiment, store = write_experiment(folder, **keys), new_store(folder / "mlflow").location.folder
    outcome = sweep_in_process(experiment, store)
    rows = {row.name: row for row in outcome.leaderboard.rows}
    return SimpleNamespace(**locals(), runs={run.info.run_name: run for run in runs_in(store)[1]})


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return swept_in(tmp_path_factory.mktemp("repeats"), search=SEARCH)


def errors_of(swept, row, seed, **selection):
    data = read_data(swept.folder / "data.csv", shocks="auto", **selection)
    found = backtest(
        create_model(row["model"], **row["params"]), data, load_experiment(swept.experiment).backtest, seed=seed
    )
    return found.validation.overall["mse_log"], found.test.overall["mse_log"]


@pytest.mark.parametrize("sex", [None, "male"])
def test_a_random_row_is_the_mean_of_backtests_on_fresh_seeds(swept, cli, sex):
    flags = ("--sex", sex) if sex else ()
    rows = cli("leaderboard", "test", "--store", swept.store, "--format", "json", *flags).json()
    row = next(row for row in rows if row["name"] == "lucky")
    assert (row["repeats"], row["trials"], len({0, *row["seeds"]})) == (3, 4, 4)
    errors = zip(
        *(errors_of(swept, row, seed, **({"sexes": sex} if sex else {})) for seed in row["seeds"]), strict=True
    )
    for part, own in zip(("validation", "test"), errors, strict=True):
        assert (row[part]["mse_log"], row[f"{part}_sd"]) == pytest.approx((fmean(own), stdev(own)))
    assert [(one["repeats"], one["validation_sd"]) for one in rows if one["name"] == "toy"] == [(1, None)]


def test_the_best_two_and_the_defaults_are_repeated_each_in_a_run_of_its_own(swept):
    row, repeated = swept.rows["lucky"], {name for name in swept.runs if name.endswith("-repeats")}
    assert {name for name in repeated if not name.startswith("lstm")} == {"lucky-0-repeats", "lucky-1-repeats"}
    logged = swept.runs[row.run_name].data
    assert (logged.metrics["val_mse_log"], logged.metrics["val_sd"]) == (row.validation["mse_log"], row.validation_sd)
    assert logged.tags["repeat_seeds"] == ",".join(map(str, row.seeds))
    assert (row.defaults_run_name, row.tuning_within_chance) == ("lucky-0-repeats", True)


def test_a_correction_of_nothing_is_shown_as_one_and_earns_nothing(swept, cli):
    row = swept.rows["lstm"]
    assert (row.corrects, row.same_as, row.tuning_gain) == ("local_trend", "local_trend", None)
    assert (row.rank > swept.rows["local_trend"].rank, row.kept_share < 0.005) == (True, True)
    assert "tuning_gain" not in swept.runs[row.run_name].data.metrics
    assert not [one for one in swept.rows["ensemble"].members if one["name"].startswith("lstm")]
    words = "a correction of local_trend with 0% of it kept; the same forecasts as local_trend"
    shown = cli("leaderboard", "test", "--store", swept.store).out
    assert words in " ".join(shown.split())
    assert words in logged_page(swept.outcome).text_of("leaderboard")
    assert max(map(len, shown.splitlines())) <= 80


def test_defaults_that_beat_the_search_are_their_familys_row_with_a_run_and_a_test_score(swept):
    row = swept.rows["toy"]
    assert (row.params["shift"], row.trials, row.tuning_gain) == (0, 3, 0)
    logged = swept.runs[row.run_name].data
    assert (logged.tags["defaults"], logged.metrics["test_mse_log"]) == ("true", row.test["mse_log"])
    assert (
        "The row toy has its default settings, which lie outside its search space." in swept.outcome.leaderboard.notes
    )


def test_an_ensemble_with_a_random_member_is_scored_seed_by_seed_and_names_its_runs(tmp_path, cli):
    # One lies too high and the other too low, so both are needed.
    search = {"lucky": {"trials": 2, "space": LUCKY, "fixed": {"shift": 0.25, "luck": 0.02}}}
    low = {"name": "low", "model": "own_models:Toy", "params": {"shift": -0.4}}
    swept = swept_in(tmp_path, search=search, baselines=[low])
    row = swept.rows["ensemble"]
    assert {one["name"] for one in row.members} == {"low (baseline)", swept.rows["lucky"].run_name} < set(swept.runs)
    errors = [errors_of(swept, vars(row), seed)[1] for seed in row.seeds]
    assert (row.repeats, row.test["mse_log"], row.test_sd) == pytest.approx((3, fmean(errors), stdev(errors)))
    assert (
        swept.runs["ensemble-0"].data.metrics["n_parameters"]
        == 40
        == load_champion("test", store=swept.store).n_parameters
    )
    assert all(one["name"] in logged_page(swept.outcome).text_of("model") for one in row.members)

    # The champion defends itself on the same seeds, and is tested although it has no row.
    edited = swept.experiment.read_text().replace("shift: -0.4", "shift: -0.9")
    swept.experiment.write_text(edited + "promotion_margin: 0.9\n")
    board = sweep_in_process(swept.experiment, swept.store).leaderboard
    assert (board.decision, board.champion.rank, board.champion.repeats) == ("kept", 0, 3)
    assert (board.champion.validation, board.champion.test) == (pytest.approx(row.validation), pytest.approx(row.test))
    for flags in ((), ("--sex", "male"), ("--all",)):
        shown = " ".join(cli("leaderboard", "test", "--store", swept.store, *flags).out.split())
        assert "Champion: ensemble, version 1." in shown
        assert "runs of the earlier sweep that made it Why: It was the champion before" in shown
    assert "lucky-1-repeats" in shown.partition("Champion:")[0]


def test_with_one_repeat_no_gain_of_a_random_model_is_called_clear(tmp_path, cli):
    space = LUCKY | {"fixed": {}, "search": {"shift": [-0.06]}, "defaults": {"shift": 1.0}}
    swept = swept_in(tmp_path, search={"lucky": {"space": space}}, repeats=1)
    row = swept.rows["lucky"]
    assert (row.repeats, row.validation_sd, row.tuning_gain > 0.9, row.tuning_within_chance) == (1, None, True, None)
    assert not [name for name in swept.runs if "repeats" in name]
    assert "Scored on one seed" in cli("leaderboard", "test", "--store", swept.store).out
    said = " ".join(cli("compare", "test", "lucky-0", "lucky-1", "--store", swept.store).out.split())
    assert "is better" not in said
    assert "one seed" in said


def test_defaults_that_fail_on_a_fresh_seed_are_neither_chosen_nor_set_against_the_winner(tmp_path):
    space = {"model": "own_models:Lucky", "fixed": {"luck": 1e-4}, "search": {"shift": [-0.06, -0.05]}}
    space |= {
        "search": space["search"] | {"only_seed_zero": [False]},
        "defaults": {"shift": -0.04, "only_seed_zero": True},
    }
    swept = swept_in(tmp_path, search={"lucky": {"space": space}}, baselines=[])
    board = swept.outcome.leaderboard
    assert (board.champion.name, board.champion.repeats, board.champion.tuning_gain) == ("lucky", 3, None)
    assert board.notes[0].startswith("lucky: 1 of 3 finalists failed on a fresh seed. lucky-0-repeats:")


def test_repeats_that_the_time_limit_leaves_out_are_named(tmp_path):
    with mock.patch.object(timetable.Timetable, "allows_repeats", lambda _, study, __: not study.repeats.ended):
        swept = swept_in(tmp_path, search={"lucky": {"trials": 3, "space": LUCKY}})
    assert "The time limit left no time to repeat all the finalists of lucky." in swept.outcome.leaderboard.notes


def test_the_seed_flag_replaces_the_experiments(tmp_path, cli):
    experiment = write_experiment(tmp_path, search={"lucky": {"trials": 2, "space": LUCKY}})
    store, seeds = new_store(tmp_path / "mlflow").location.folder, []
    for command in (("sweep", "--seed", 5), ("retrain", "--force", "--seed", 6)):
        with without_ray():
            assert cli(command[0], experiment, "--store", store, *command[1:]).code == 0
        rows = cli("leaderboard", "test", "--store", store, "--format", "json").json()
        seeds += next(row["seeds"] for row in rows if row["name"] == "lucky")
    assert ([run.data.tags["seed"] for run in runs_in(store)[0]], len(set(seeds))) == (["6", "5"], 6)


def test_a_time_limit_that_cuts_the_search_short_is_said_with_trials_done_and_planned(tmp_path, cli):
    def clock():
        fits = Path(tmp_path, "fits")
        return time.time() + 3600 * (fits.exists() and len(fits.read_text().splitlines()) >= 6)

    space = toy_space({"shift": {"low": -1.0, "high": 1.0}}, diary=str(tmp_path))
    with mock.patch.object(timetable, "time", SimpleNamespace(time=clock)):
        swept = swept_in(tmp_path, search={"toy": {"trials": 9, "space": space}}, time_limit="30m")
    assert (swept.rows["toy"].trials, swept.rows["toy"].trials_planned) == (3, 9)
    words = "The time limit cut the search short. Trials done: toy 3 of 9."
    shown = " ".join(cli("leaderboard", "test", "--store", swept.store).out.split())
    assert (words in shown, " 3/9 " in shown, words in logged_page(swept.outcome).text_of("result")) == (True,) * 3


def test_a_resume_gives_the_same_leaderboard_and_repeats_nothing_twice(swept, cli):
    def rows():
        found = cli("leaderboard", "test", "--store", swept.store, "--format", "json").json()
        return json.dumps([row | {"run_id": None, "fit_seconds": None} for row in found], sort_keys=True)

    before, sweep = rows(), swept.outcome.run
    for trial in (trial for trial in sweep.trials() if trial.name in ("lucky-1", "lucky-0-repeats", "lstm-1")):
        sweep.discard(trial)
    sweep.set_status("KILLED")
    with without_ray():
        assert cli("sweep", swept.experiment, "--store", swept.store, "--resume").code == 0
    assert rows() == before
    names = [trial.name for trial in sweep.trials() if not trial.is_incumbent]
    assert sorted(names) == sorted(swept.runs)
