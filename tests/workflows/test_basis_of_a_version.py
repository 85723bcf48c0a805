"""One basis, from the experiment to the version and on to every command, and `explain` on it."""

import json
import shutil
from dataclasses import replace
from io import StringIO
from pathlib import Path
from unittest import mock

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest
import yaml
from mlflow.pyfunc.scoring_server import invocations

import mortality_models as mm
from mortality_models.data.shock_rule import ShockRule
from mortality_models.evaluation.scores import Prediction, Scores
from mortality_models.search.runtime.session import RaySession
from tests.rebuilding import rebuilt
from tests.report_pages import Html, assert_whole
from tests.stores import folder_of, registry_of, released_project
from tests.support import simulated_data, struck
from tests.sweeps import runs_in, write_experiment
from tests.sweeps_in_process import sweep_in_process

CALM = simulated_data(ages=range(50, 100), years=range(1965, 2010), size=1e6)
# With a cohort effect, and a shock in the last year.
DATA = struck(struck(CALM, CALM.years, 1 + 0.08 * (CALM.years - CALM.ages[:, None] == 1938)), [2009], 1.2)
PLAN = {"horizon": 10, "folds": 2, "step": 5, "test_years": 5}
TIED = {"name": "twin", "model": "local_trend", "params": {"age_smoothing": 1.02}}
STATED = {"long_term_rate": 0.03, "converge_years": 10, "close_from": 92}
FLAGS = ("--long-term-rate", 0.03, "--converge-years", 10, "--close-from", 92)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("basis")
    path = write_experiment(folder, DATA, backtest=PLAN, baselines=["naive", "local_trend", TIED])
    sweep_in_process(path, folder / "mlflow")
    (folder / "base.csv").write_text(
        "age,qx\n" + "".join(f"{x},{0.004 * 1.1 ** (x - 60):.6f}\n" for x in range(60, 96))
    )
    return folder


@pytest.fixture
def project(swept, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(swept, tmp_path / "copy"))
    return tmp_path / "copy"


@pytest.fixture
def retrain(cli):
    def run(**keys):
        file = Path("experiment.yaml")
        file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | keys))
        with mock.patch.object(RaySession, "start", side_effect=AssertionError("There must be no search.")):
            return cli("retrain", "experiment.yaml", "--json")

    return run


def written(cli, *flags, horizon=40, name="test"):
    done = cli("forecast", name, "--horizon", horizon, "--out", "f.parquet", *flags)
    assert done.code == 0, done.err
    return pd.read_parquet("f.parquet")


def rates_in(table):
    return table["rate"].to_numpy().reshape(2, table["year"].nunique(), -1).swapaxes(1, 2)


def annuities(step):
    return [one["annuity"] for one in step["figures"]]


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--follow-years 4 --converge-years 9 --taper 70-100 --close-from 90",
        "--long-term-rate 0.025 --shock-tail permanent --base-table base.csv",
    ],
)
def test_the_written_table_is_the_raw_projection_with_the_steps_of_the_json(project, cli, flags):
    raw = rates_in(written(cli, "--basis", "model", "--shock-tail", "none"))
    table = rates_in(written(cli, *flags.split()))
    np.testing.assert_allclose(rebuilt(raw, cli("explain", "test", "--json", *flags.split()).json()), table, rtol=1e-6)
    assert table.shape != raw.shape or np.abs(table / raw - 1).max() > 0.05


def test_the_leaderboard_scores_the_forecast_that_would_have_been_handed_over(tmp_path, monkeypatch, cli, retrain):
    monkeypatch.chdir(tmp_path)
    sweep_in_process(write_experiment(tmp_path, DATA, backtest=PLAN, baselines=["local_trend"]), tmp_path / "mlflow")
    data = replace(DATA, shock_rule=ShockRule("auto"))
    for basis in ({}, {"long_term_rate": 0.04, "converge_years": 3, "close_from": 90}):
        assert retrain(basis=basis).code == 0
        champion, board = mm.load_champion("test"), mm.leaderboard("test")
        (row,) = board[board["chosen"]].to_dict("records")
        as_csv = pd.read_csv(StringIO(cli("leaderboard", "test", "--format", "csv").out))
        assert as_csv["test_with_basis"].item() == pytest.approx(row["test_with_basis"]["mse_log"])
        predictions = []
        for fold in mm.BacktestPlan(**PLAN).validation_folds(data):
            rates = champion.refit(fold.past(data)).forecast(10).rates[:, :50]
            predictions.append(Prediction(fold.future(data), rates, 0))
        assert row["validation_with_basis"]["mse_log"] == pytest.approx(Scores(predictions).overall["mse_log"])
        assert row["test_with_basis"]["mse_log"] != row["test"]["mse_log"]
        assert any("Its basis adds" in note for note in board.attrs["notes"]) == bool(basis)


def test_a_changed_basis_makes_a_version_without_a_search_and_the_move_is_the_basis_part(project, cli, retrain):
    what_if, before = written(cli, *FLAGS), written(cli)
    outcome = retrain(basis=STATED).json()
    assert (outcome["status"], outcome["version"], len(runs_in(project / "mlflow")[0])) == ("kept", 2, 1)
    pd.testing.assert_frame_equal(written(cli), what_if)
    pd.testing.assert_frame_equal(written(cli, "--version", 1), before)
    for move in cli("changes", "test", "--json").json()["rows"]:
        assert move["basis_change"] == pytest.approx(move["total"])
        assert (move["new_data"], move["model_change"], move["total"] > 0.1) == (0, pytest.approx(0, abs=1e-9), True)
    assert "Basis" in cli("changes", "test").out
    assert {move["total"] for move in cli("changes", "test", "--json", *FLAGS).json()["rows"]} == {0}
    assert "version 2" in cli("leaderboard", "test").out
    assert retrain().json()["status"] == "up_to_date"
    for number, basis in enumerate([None, STATED], start=3):
        assert retrain(basis=basis).json()["version"] == number
    assert cli("rollback", "test").code == 0
    assert "rolled back" in retrain().json()["reason"]


def test_a_basis_that_moves_too_much_is_held(project, cli, retrain):
    done = retrain(basis=STATED, hold_above=0.001)
    assert (done.code, retrain().code, len(registry_of(project / "mlflow").versions())) == (3, 3, 2)
    assert cli("promote", "test").code == 0
    assert mm.load_champion("test").basis.settings.long_term_rate == 0.03


def test_a_sweep_on_new_data_and_a_new_basis_shows_the_two_apart(project):
    later = simulated_data(ages=range(50, 100), years=range(1965, 2011), size=1e6)
    keys = {"backtest": PLAN, "baselines": ["local_trend"], "basis": "model", "promotion_margin": 0.5}
    decision = sweep_in_process(write_experiment(project, later, **keys), project / "mlflow").decision
    new, move = mm.load_champion("test"), decision.moves.largest
    np.testing.assert_array_equal(new.forecast(50).rates, new.model.fit(new.data).forecast(50).rates)
    own, usual = (
        mm.life_table(fit, cohort=1946, interest=0.03, paths=40).query(f"age == 65 and sex == '{move.sex}'")["annuity"]
        for fit in (new, new.with_basis("default"))
    )
    assert move.basis_change == pytest.approx((own - usual).item())
    assert abs(move.model_change) < 1e-9 < abs(move.new_data)


def test_one_annuity_has_one_value_and_one_interval_everywhere(project, cli, retrain):
    basis = STATED | {"base_table": "base.csv", "base_year": 2005}
    flags = (*FLAGS, "--base-table", "base.csv", "--base-year", 2005)
    assert retrain(basis=basis).code == 0
    table = mm.life_table(mm.load_champion("test", 1, **basis), cohort=1945, interest=0.03).query("age == 65")
    for which in ((), ("--version", 1, *flags)):
        assert (
            cli("life-table", "test", "--cohort", "1945-1950", "--interest", 0.03, "--out", "t.csv", *which).code == 0
        )
        found = pd.read_csv("t.csv").query("age == 65 and cohort == 1945")
        np.testing.assert_allclose(found.filter(like="annuity"), table.filter(like="annuity"), rtol=1e-6)
        risk = cli("risk", "test", "--interest", 0.03, "--paths", 400, "--refits", 30, "--json", *which).json()
        assert [one["best_estimate"] for one in risk["annuities"]] == pytest.approx(table["annuity"].tolist())
        assert all(one["one_year_capital"] > 0 for one in risk["annuities"])
    (project / "base.csv").unlink()
    note = cli("explain", "test", "--json").json()
    assert annuities(note["steps"][-1]) == pytest.approx(table["annuity"].tolist())
    assert cli("report", "test").code == cli("forecast", "test", "--out", "f.xlsx").code == 0
    assert_whole(html := Html((project / "report.html").read_text()), "moves")
    for row in table.itertuples():
        assert f"{row.annuity:.2f} {row.annuity_lower:.2f}\N{EN DASH}{row.annuity_upper:.2f}" in html.text_of("life")
        assert f"Handed over {row.expectancy:.2f} {row.annuity:.3f}" in html.text_of("basis")
    about = dict(pd.read_excel("f.xlsx", sheet_name="about", header=None).to_numpy())
    for step in note["steps"]:
        assert step["sentence"] in html.text_of("basis")
        assert about[step["title"]].startswith(step["sentence"])


def test_mlflow_serves_the_stored_basis_and_takes_the_same_what_ifs(project, cli, retrain):
    assert retrain(basis={"close_from": 92}).code == 0
    model = mlflow.pyfunc.load_model(str(folder_of(registry_of(project / "mlflow"), 2)))
    for asked, flags in (({}, ()), ({"long_term_rate": [0.03], "converge_years": [10]}, FLAGS)):
        pd.testing.assert_frame_equal(model.predict({"horizon": [40]} | asked), written(cli, *flags), check_dtype=False)
    request = "horizon,basis,smoothing,order_sexes\n40,model,True,True\n"
    served = json.loads(invocations(request, "text/csv", model, model.metadata.get_input_schema()).response)
    expected = written(cli, "--long-term-rate", "model", "--close-from", "none")["rate"]
    np.testing.assert_allclose([row["rate"] for row in served["predictions"]], expected)
    with pytest.raises(mm.InputError, match="cannot name a base table"):
        model.predict({"horizon": [40], "base_table": ["base.csv"]})


def test_an_edit_of_the_basis_is_warned_of_until_a_retrain(project, cli, retrain):
    def warned():
        commands = ("forecast", "report")
        return ["states another basis" in " ".join(cli(one, "experiment.yaml").err.split()) for one in commands]

    assert warned() == [False, False]
    with Path("experiment.yaml").open("a") as file:
        file.write("basis: {long_term_rate: 0.02}\n")
    assert warned() == [True, True]
    assert retrain().json()["version"] == 2
    assert warned() == [False, False]
    listed = cli("rollback", "test", "--list").out
    assert "Basis of version 1: default\nBasis of version 2: long_term_rate: 0.02" in listed


def test_a_base_table_that_begins_after_65_is_held_for_its_move_at_its_first_age(project, cli, retrain):
    Path("late.csv").write_text("age,qx\n" + "".join(f"{x},{0.004 * 1.1 ** (x - 70):.6f}\n" for x in range(70, 86)))
    assert retrain(basis={"base_table": "late.csv", "base_year": 2008}, hold_above=0.02).code == 3
    assert "so 70 stands for it" in " ".join(cli("changes", "test").out.split())
    assert "rates end at age 85" in " ".join(cli("forecast", "test", "--version", 2).err.split())


def test_a_report_on_other_flags_says_so(project, cli):
    assert cli("report", "test", *FLAGS).code == 0
    html = Html((project / "report.html").read_text())
    assert "A what-if" in html.text_of("result")
    assert "3% a year, reached in 10 years" in html.text_of("basis")
    assert cli("report", "test", "--basis", "model").code == 0
    assert "on validation (+0.0%) and" in Html((project / "report.html").read_text()).text_of("result")
    assert cli("report", "test", "--close-from", 50).code == 2


def test_the_sensitivities_are_what_the_flags_give(project, cli):
    def explained(*flags):
        return cli("explain", "test", "--json", "--long-term-rate", 0.02, "--close-from", 90, *flags).json()

    varied = {one[key]: annuities(one) for one in explained()["sensitivities"] for key in ("name", "title")}
    flags = {
        "long_term_rate_up": ("--long-term-rate", 0.025),
        "long_term_rate_down": ("--long-term-rate", 0.015),
        "shocks_permanent": ("--shock-tail", "permanent"),
        "closure_later": ("--close-from", 95),
    }
    for name, own in flags.items():
        assert varied[name] == pytest.approx(annuities(explained(*own)["steps"][-1]), rel=1e-9)
    twin = mm.create_model("local_trend", **TIED["params"]).fit(mm.load_champion("test").data)
    fit = twin.with_basis("default", long_term_rate=0.02, close_from=90)
    table = mm.life_table(fit, cohort=1945, interest=0.03, paths=40).query("age == 65")
    assert varied["Model: twin (baseline)"] == pytest.approx(table["annuity"].tolist(), rel=1e-9)


def test_the_track_record_is_of_blind_forecasts_from_whole_decades_before_the_shock(project, cli):
    note, champion = cli("explain", "test", "--json", "--sex", "male").json(), mm.load_champion("test")
    record = {(one["origin"], one["horizon"]): one for one in note["track_record"]}
    assert sorted(record) == [(1978, 10), (1978, 20), (1978, 30), (1988, 10), (1988, 20), (1998, 10)]
    past = champion.model.fit(champion.data.take(years=slice(14))).steadied()
    forecast, observed = (
        mm.life_table(one, period=2008, paths=40).query("age == 65 and sex == 'male'")["expectancy"].item()
        for one in (past, champion.data)
    )
    assert record[1978, 30]["error"] == pytest.approx(forecast - observed)
    up, down = (annuities(one)[0] for one in note["sensitivities"][:2])
    assert up > annuities(note["steps"][-1])[0] > down
    text = cli("explain", "test").out
    assert f"{forecast - observed:+.2f}" in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("basis", "message"),
    [
        ({"base_table": "base.csv"}, "Add base_year under basis"),
        ({"base_table": "base.csv", "base_year": 1900}, "no improvement before 1965"),
        ({"longterm_rate": 0.01}, "Did you mean"),
        ({"close_from": 60}, "only in old age"),
        ("own", "Give default or model"),
    ],
)
def test_a_wrong_basis_is_refused_before_any_work(project, cli, retrain, basis, message):
    for done in (retrain(basis=basis), cli("sweep", "experiment.yaml")):
        assert (done.code, message in " ".join(done.err.split())) == (2, True), done.err
    assert len(registry_of(project / "mlflow").versions()) == 1


@pytest.mark.parametrize(("version", "has_long_run"), [(1, False), (2, True)])
def test_an_earlier_version_is_explained_and_takes_a_basis(tmp_path, monkeypatch, cli, retrain, version, has_long_run):
    monkeypatch.chdir(released_project(tmp_path, version))
    note, before = cli("explain", "fixture", "--json").json(), written(cli, name="fixture")
    assert {step["name"]: step["applied"] for step in note["steps"]}["long_run"] == has_long_run
    assert "user" not in {step["source"] for step in note["steps"]}
    assert note["track_record"]
    what_if = written(cli, "--long-term-rate", 0.03, *["--basis", "default"] * (version == 1), name="fixture")
    assert retrain().json()["status"] == "up_to_date"
    assert retrain(basis={"long_term_rate": 0.03}).json()["version"] == 3
    np.testing.assert_allclose(written(cli, name="fixture")["rate"], what_if["rate"])
    pd.testing.assert_frame_equal(written(cli, "--version", 2, name="fixture"), before)
    assert "With its basis" in " ".join(cli("leaderboard", "fixture").out.split())
    assert retrain().json()["status"] == "up_to_date"
