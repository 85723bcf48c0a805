"""One whole sweep with real Ray, Optuna and MLflow, traced, and all that must hold of it."""

import csv
import io
import ipaddress
import json
import math
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import optuna
import pandas as pd
import pytest
import requests

from mortality_models import load_fit, read_data
from mortality_models.search.experiment import load_experiment
from tests.support import COMMAND, command_environment, run_command
from tests.sweeps import ISOLATED, client_of, lacking, require_isolation, runs_in, toy_space, write_experiment

WILD_POLYNOMIAL = {"model": "polynomial", "fixed": {"window": 18}, "search": {"year_degree": [1, 15]}}
FIFTH_IS_HOPELESS = toy_space({"shift": {"low": 0.0, "high": 1.0}}, network=True) | {
    "start": [{"shift": shift} for shift in (0.0, 0.01, 0.02, 0.03, 1.0)]
}
SEARCH = {
    "arima": {"trials": 5},
    "polynomial": {"trials": 9, "space": WILD_POLYNOMIAL, "fixed": {"extrapolation": "polynomial"}},
    "lstm": {"trials": 3, "fixed": {"epochs": 3}},
    "deep_wide": {"trials": 2, "fixed": {"epochs": 3}},
    "faulty": {"space": toy_space({"fault": ["raise", "nan", "exit"]})},
    "pruned": {"trials": 12, "space": FIFTH_IS_HOPELESS},
    # Shares its name with a baseline, and one of its two settings too.
    "lee_carter": {"space": {"model": "lee_carter", "search": {"window": [None, 12]}}},
}
# What would make Ray or MLflow keep quiet by themselves.
MUFFLERS = ("CI", "PYTEST_", "MLFLOW_", "RAY_", "GITHUB_ACTIONS")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a sweep")
    experiment = write_experiment(folder / "in", baselines=["naive", "random_walk", "lee_carter"], search=SEARCH)
    (folder / "home").mkdir()
    prefix = ["env", *(f"--unset={name}" for name in os.environ if name.startswith(MUFFLERS))]
    trace = folder / "trace"
    if shutil.which("strace") and subprocess.run([*ISOLATED, "strace", "true"], capture_output=True).returncode == 0:
        calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
        prefix = [*ISOLATED, "strace", "-f", "--seccomp-bpf", "-qq", "-s0", "-e", calls, "-o", str(trace), *prefix]
    outcome = run_command("sweep", experiment, "--workers", 2, cwd=folder, prefix=prefix, HOME=str(folder / "home"))
    assert outcome.code == 0, outcome.err
    store = folder / "mlflow"
    (parent,), children = runs_in(store)
    return SimpleNamespace(**locals(), client=client_of(store))


@pytest.fixture
def rows(sweep, cli):
    return cli("leaderboard", sweep.experiment, "--store", sweep.store, "--format", "json").json()


def searched(sweep):
    return [run for run in sweep.children if "-repeats" not in run.info.run_name]


def family(sweep, name):
    return [run for run in searched(sweep) if (run.data.tags["family"], run.data.tags["baseline"]) == (name, "false")]


def artifact(sweep, run_id, name):
    return Path(sweep.client.download_artifacts(run_id, name))


def test_no_address_but_loopback_is_tried(sweep):
    require_isolation()
    if not sweep.trace.exists():
        lacking("needs strace")
    found = re.findall(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"', sweep.trace.read_text())
    addresses = {ipaddress.ip_address(four or six.removeprefix("::ffff:")) for four, six in found}
    assert addresses
    assert {str(address) for address in addresses if not address.is_loopback} == set()
    assert "htons(53)" not in sweep.trace.read_text()


def test_nothing_is_left_outside_the_store(sweep):
    assert {path.name for path in sweep.folder.iterdir()} <= {"in", "home", "trace", "mlflow"}
    assert not list((sweep.folder / "home").glob("*ray*"))
    assert not list((sweep.store / "unlogged").iterdir())


def test_output_is_progress_then_a_leaderboard_within_80_columns(sweep):
    first, *progress = sweep.outcome.err.splitlines()
    assert first == "test: A female, A male, ages 0-99, 1975-2009"
    assert all(re.match(r"\[\d+:\d\d\] ", line) for line in progress)
    assert max(len(line) for line in sweep.outcome.out.splitlines() if not line.startswith("  mortality ")) <= 80
    assert re.search(r"# Model +Trials +Valid\. +Skill +Test +Skill +MSE +AIC +BIC +Time", sweep.outcome.out)
    assert "faulty: 3 of 3 trials failed" in sweep.outcome.out
    assert sweep.outcome.out.endswith("mortality ui\n")


def test_leaderboard_ranks_each_winner_beside_the_baselines(sweep, rows):
    searched = {row["name"]: row for row in rows if not row["baseline"]}
    assert set(searched) == {"ensemble", *SEARCH} - {"faulty"}
    assert {row["name"] for row in rows if row["baseline"]} == {"naive", "random_walk", "lee_carter"}
    assert [row["rank"] for row in rows] == list(range(1, len(rows) + 1))
    errors = [row["validation"]["mse_log"] for row in rows]
    assert errors == sorted(errors)
    assert searched["arima"]["trials"] == 5
    assert searched["arima"]["validation"]["mse_log"] == min(
        run.data.metrics.get("val_mse_log", math.inf) for run in family(sweep, "arima")
    )
    plain = next(row for row in rows if row["baseline"] and row["name"] == "lee_carter")
    for row, part in ((row, part) for row in rows for part in ("validation", "test")):
        assert all(math.isfinite(value) for value in row[part].values())
        assert row[part]["skill"] == pytest.approx(1 - row[part]["mse_log"] / plain[part]["mse_log"])
        assert {"aic", "bic", "mse", "mape", "deviance"} <= set(row[part])


def test_leaderboard_by_another_metric_and_as_csv(sweep, cli):
    printed = cli("leaderboard", "test", "--store", sweep.store, "--all", "--by", "r2", "--format", "csv").out
    table = list(csv.DictReader(io.StringIO(printed)))
    # A trial that was repeated is listed once, by its repeats.
    assert len(table) == sum(run.data.tags["state"] == "complete" for run in searched(sweep))
    scores = [float(row["val_r2"]) for row in table]
    assert scores == sorted(scores, reverse=True)
    refused = cli("leaderboard", "test", "--store", sweep.store, "--by", "mes")
    assert (refused.code, refused.err) == (2, "Error: --by mes: there is no such metric. Did you mean 'mse'?\n")


def test_every_run_has_ended_with_its_true_state(sweep):
    assert sweep.parent.info.status == "FINISHED"
    assert {(run.data.tags["state"], run.info.status) for run in sweep.children} == {
        ("complete", "FINISHED"),
        ("pruned", "KILLED"),
        ("failed", "FAILED"),
    }


def test_failures_are_logged_with_their_reason(sweep):
    reasons = {run.data.params["fault"]: run.data.tags["reason"] for run in family(sweep, "faulty")}
    assert reasons["raise"] == "RuntimeError: the toy broke"
    assert reasons["exit"] == "SystemExit: 3"
    assert reasons["nan"].startswith("The forecast diverged")
    wild = next(run for run in family(sweep, "polynomial") if run.data.params["year_degree"] == "15")
    assert wild.data.tags["state"] == "failed"
    assert wild.data.tags["reason"].startswith("The forecast diverged")


def test_hopeless_networks_stop_early_and_get_no_score(sweep):
    pruned = [run for run in family(sweep, "pruned") if run.data.tags["state"] == "pruned"]
    assert pruned
    assert all("After 1 of 2 folds" in run.data.tags["reason"] for run in pruned)
    assert not any(key.startswith("val_") for run in pruned for key in run.data.metrics)


def test_no_setting_is_evaluated_twice(sweep):
    assert len(family(sweep, "polynomial")) == 2
    evaluations = {(run.data.tags["settings_key"], run.info.start_time) for run in searched(sweep)}
    assert len(evaluations) == len({key for key, _ in evaluations}) == len(searched(sweep)) - 1


def test_only_winners_see_the_test_years(sweep, rows):
    tested = {run.info.run_id for run in sweep.children if "test_mse_log" in run.data.metrics}
    assert tested == {row["run_id"] for row in rows}


def test_a_trial_holds_its_curves_and_forecasts(sweep, rows):
    run_id = next(row["run_id"] for row in rows if row["name"] == "lstm")
    assert [point.step for point in sweep.client.get_metric_history(run_id, "val_mse_log_by_horizon")] == [1, 2, 3, 4]
    assert len(sweep.client.get_metric_history(run_id, "val_mse_log")) == 1
    assert len(sweep.client.get_metric_history(run_id, "train_loss")) == 3
    forecasts = pd.read_parquet(artifact(sweep, run_id, "forecasts.parquet"))
    assert forecasts.groupby("origin")["year"].agg(["min", "max"]).to_numpy().tolist() == [[1998, 2001], [2002, 2005]]
    for figure in ("forecast", "residuals"):
        assert artifact(sweep, run_id, f"figures/{figure}.png").read_bytes().startswith(b"\x89PNG")
    tested = pd.read_parquet(artifact(sweep, run_id, "test_forecasts.parquet"))
    saved = load_fit(artifact(sweep, run_id, "fit")).forecast(4).to_frame()
    assert saved["rate"].to_numpy() == pytest.approx(tested["rate"].to_numpy(), rel=1e-5)


def test_the_sweeps_run_holds_its_experiment_fingerprint_and_leaderboard(sweep, rows):
    run_id = sweep.parent.info.run_id
    assert sweep.parent.data.tags["data_fingerprint"] == read_data(sweep.folder / "in" / "data.csv").fingerprint
    resolved = artifact(sweep, run_id, "experiment.yaml")
    assert load_experiment(resolved).to_yaml() == load_experiment(sweep.experiment).to_yaml()
    stored = json.loads(artifact(sweep, run_id, "leaderboard.json").read_text())["rows"]
    assert [row | {"test_shock_years": []} for row in stored] == rows


def test_the_sweeps_run_holds_a_whole_report(sweep):
    page = artifact(sweep, sweep.parent.info.run_id, "report.html").read_text(encoding="utf-8")
    assert all(f'<section id="{name}">' in page for name in ("data", "errors", "forecast", "life", "model", "search"))
    assert "report_problem" not in sweep.parent.data.tags


def test_optuna_has_each_trial_with_its_true_state(sweep):
    names = {"COMPLETE": "complete", "PRUNED": "pruned", "FAIL": "failed"}
    for name in SEARCH:
        study_name = f"test/{sweep.parent.info.run_id}/{name}"
        study = optuna.load_study(study_name=study_name, storage=f"sqlite:///{sweep.store}/optuna.db")
        stored = {trial.user_attrs["run_id"]: names[trial.state.name] for trial in study.trials}
        assert stored == {run.info.run_id: run.data.tags["state"] for run in family(sweep, name)}
        for trial in study.trials:
            run = sweep.client.get_run(trial.user_attrs["run_id"])
            assert trial.user_attrs["run_name"] == run.info.run_name
            assert len(trial.intermediate_values) == {"COMPLETE": 2, "PRUNED": 1, "FAIL": 0}[trial.state.name]
            assert trial.intermediate_values.get(0) == run.data.metrics.get("first_fold_mse_log")


def test_every_run_has_the_dataset(sweep):
    expected = [("A (female, male), ages 0-99, 1975-2009", sweep.parent.data.tags["data_fingerprint"])]
    for run in (sweep.parent, *sweep.children):
        assert [(given.dataset.name, given.dataset.digest) for given in run.inputs.dataset_inputs] == expected


@pytest.mark.parametrize("name", ["arima", "lstm", "deep_wide"])
def test_a_logged_trial_run_again_through_backtest_gives_its_score(sweep, rows, cli, name):
    row = next(row for row in rows if row["name"] == name)
    logged = sweep.client.get_run(row["run_id"]).data.params
    settings = [word for key, value in logged.items() for word in ("--set", f"{key}={value}")]
    plan = ["--horizon", 4, "--folds", 2, "--step", 4, "--test-years", 4]
    command = ("backtest", row["model"], "--data", sweep.folder / "in" / "data.csv", *settings, *plan, "--json")
    again = [cli(*command, "--seed", seed).json() for seed in row["seeds"] or [0]]
    assert len(again) == row["repeats"] == (1 if name == "arima" else 3)
    for part in ("validation", "test"):
        scores = pd.DataFrame([one[part] for one in again])
        assert scores.mean().to_dict() == pytest.approx(row[part], rel=1e-6)
        assert row[f"{part}_sd"] == (None if name == "arima" else pytest.approx(scores["mse_log"].std(), rel=1e-4))


def test_a_moved_store_opens_with_its_artifacts(sweep, rows, cli, tmp_path):
    copy = shutil.copytree(sweep.store, tmp_path / "copy 100%")
    assert cli("leaderboard", "test", "--store", copy, "--format", "json").json() == rows
    assert client_of(copy).get_run(rows[0]["run_id"]).info.artifact_uri.startswith(copy.as_uri())


def test_ui_serves_the_sweep_on_loopback_and_stops_on_request(sweep):
    command = [*COMMAND, "ui", "--store", str(sweep.store)]
    with subprocess.Popen(command, env=command_environment(), stdout=subprocess.PIPE, text=True) as ui:
        try:
            link = ui.stdout.readline().strip()
            server = link.partition("/#")[0]
            assert server.startswith("http://127.0.0.1:")
            assert f"/experiments/{sweep.parent.info.experiment_id}/runs?" in link
            found = requests.get(f"{server}/api/2.0/mlflow/experiments/get-by-name?experiment_name=test", timeout=30)
            views = {tag["key"]: tag["value"] for tag in found.json()["experiment"]["tags"]}
            view = json.loads(views[f"mlflow.sharedViewState.{link.rpartition('viewStateShareKey=')[2]}"])
            assert view["orderByKey"] == "metrics.`val_mse_log`" in view["selectedColumns"]
            assert "<title>MLflow</title>" in requests.get(server, timeout=30).text
            query = {"run_uuid": sweep.parent.info.run_id, "path": "experiment.yaml"}
            assert requests.get(f"{server}/get-artifact", query, timeout=30).text.startswith("name: test")
        finally:
            ui.send_signal(signal.SIGTERM)
    assert ui.returncode == 0
    with pytest.raises(requests.ConnectionError):
        requests.get(server, timeout=5)
