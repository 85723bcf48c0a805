"""`forecast`, `life-table` and `risk`, on a store with two registered versions."""

from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import yaml

from mortality_models import create_model
from mortality_models.tracking.registry import Registry
from mortality_models.tracking.sweep_run import SweepRun
from mortality_models.workflows.stores import open_store
from tests.stores import new_store
from tests.sweeps import small_data

DATA = small_data(populations=("A", "B"))
FITS = [create_model(name).fit(DATA) for name in ("lee_carter", "random_walk")]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    opened = new_store(folder)
    sweep = SweepRun.create(opened, "test", {"sweep": "1", "data_fingerprint": "", "seed": "0"}, {})
    (folder / "swept").mkdir()
    (folder / "swept" / "deaths.csv").write_text("mine")
    sweep.write({"experiment.yaml": yaml.safe_dump({"data": {"source": [str(folder / "swept")]}}).encode()})
    registry = Registry(opened, "test")
    versions = [registry.register(fit, sweep, "family") for fit in FITS]
    registry.set_champion(versions[0])
    return folder


@pytest.fixture
def forecast(cli, store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: cli("forecast", "test", "--store", store, "--horizon", 3, *arguments)


@pytest.mark.parametrize(
    ("name", "read"),
    [("f.csv", pd.read_csv), ("f.parquet", pd.read_parquet), ("f.xlsx", partial(pd.read_excel, sheet_name=1))],
)
def test_each_format_holds_the_champions_forecast(forecast, name, read):
    assert "Rate in 2012" in forecast("--out", name, "--level", 0.8).out
    pd.testing.assert_frame_equal(read(name), FITS[0].forecast(3, 0.8).to_frame(), rtol=1e-12)


def test_the_pyfunc_gives_the_same_numbers(forecast, store):
    import mlflow.pyfunc

    forecast("--out", "f.parquet")
    model = mlflow.pyfunc.load_model(open_store(str(store)).client.get_model_version_download_uri("test", "1"))
    pd.testing.assert_frame_equal(model.predict({"horizon": [3]}), pd.read_parquet("f.parquet"), check_exact=True)
    forecast("--out", "f.parquet", "--level", 0.5, "--interval", "trend")
    request = {"horizon": [3], "level": [0.5], "interval": ["trend"]}
    pd.testing.assert_frame_equal(model.predict(request), pd.read_parquet("f.parquet"), check_exact=True)


def test_paths_in_both_layouts(forecast):
    rates = FITS[0].simulate(3, paths=4, seed=2, bootstrap=2)
    options = ("--paths", 4, "--seed", 2, "--bootstrap", 2)
    forecast(*options, "--paths-out", "p.csv")
    forecast(*options, "--paths-out", "p.xlsx", "--layout", "wide")
    long = pd.read_csv("p.csv").set_index(["path", "population", "sex", "year", "age"])
    wide = pd.read_excel("p.xlsx").set_index(["path", "population", "sex", "age"])
    assert len(long) == wide.size == rates.size
    assert long.loc[(3, "A", "male", 2011, 10), "rate"] == pytest.approx(rates[2, 1, 2, 1])
    assert wide.loc[(3, "A", "male", 10), 2011] == pytest.approx(rates[2, 1, 2, 1])


def test_another_version_as_ages_by_years(forecast):
    assert "version 2" in forecast("--out", "f.csv", "--version", 2, "--layout", "wide").err
    table = pd.read_csv("f.csv").set_index(["population", "sex", "value", "age"])
    assert list(table.columns) == ["2010", "2011", "2012"]
    assert table.loc["A", "male", "upper", 10].to_numpy() == pytest.approx(FITS[1].forecast(3).upper[1, 2])


def test_a_workbook_says_what_it_holds(forecast):
    options = ("--value", "q", "--to-age", 120, "--long-term-rate", 0.015, "--interval", "trend", "--sex", "male")
    assert "q in 2012" in forecast(*options, "--out", "f.xlsx").out
    about, table = pd.read_excel("f.xlsx", sheet_name=None, header=None).values()
    said = dict(about.to_numpy())
    assert (said["Model"], str(said["Version"]), said["Data fingerprint"]) == ("lee_carter", "1", DATA.fingerprint)
    assert said["Long-term rate"].startswith("1.5% a year, reached in 20 years")
    assert said["Interval"].startswith("95% for the underlying rates")
    assert said["Long-term rate"].endswith("(Your choice.)")
    assert (said["Shock years"], said["Old ages"][:29]) == ("none were looked for", "Kannisto's curve from age 100")
    assert table.iloc[0].tolist() == ["population", "sex", "year", "age", "kind", "q", "lower", "upper"]
    assert table.iloc[-1, :4].tolist() == ["B", "male", 2012, 120]


def test_a_scale_is_ages_by_years(forecast):
    assert "Improvement in 2010" in forecast("--value", "improvement", "--layout", "wide", "--out", "s.csv").out
    scale = pd.read_csv("s.csv")
    assert list(scale) == ["population", "sex", "value", "age", "2010", "2011", "2012"]
    assert (set(scale["value"]), len(scale)) == ({"improvement"}, 4 * 20)


COMMANDS = [("forecast",), ("life-table", "--paths", 40), ("risk", "--interest", 0.03, "--paths", 400, "--refits", 30)]


@pytest.mark.parametrize("command", COMMANDS)
def test_only_the_chosen_series_are_written(cli, store, tmp_path, command):
    arguments = (*command, "test", "--store", store, "--out")
    cli(*arguments, tmp_path / "all.csv")
    done = cli(*arguments, tmp_path / "one.csv", "--population", "B", "--sex", "Male")
    expected = pd.read_csv(tmp_path / "all.csv").query("population == 'B' and sex == 'male'")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "one.csv"), expected.reset_index(drop=True))
    assert ("B male" in done.out, "female" in done.out) == (True, False)
    assert cli(*arguments, tmp_path / "no.csv", "--population", "C").code == 2


@pytest.mark.parametrize("command", COMMANDS)
def test_no_output_replaces_the_experiments_data(cli, store, tmp_path, monkeypatch, command):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "e.yaml").write_text("{name: test, data: {source: d.csv, reference: {source: [n.csv]}}}")
    monkeypatch.chdir(tmp_path)
    for file in (Path("study/d.csv"), Path("study/n.csv"), store / "swept" / "deaths.csv"):
        file.write_text("mine")
        done = cli(*command, "study/e.yaml", "--store", store, "--out", file)
        assert (done.code, "would be lost" in done.err, file.read_text()) == (2, True, "mine")


def test_risk_shows_its_progress_and_its_error(cli, store):
    arguments = (*COMMANDS[2], "test", "--store", store, "--at", 80, "--at", 65, "--population", "A")
    done, rows = cli(*arguments), cli(*arguments, "--json").json()["annuities"]
    assert "Refitting: 30 of 30" in done.err
    assert [(row["sex"], row["age"]) for row in rows] == [("female", 65), ("female", 80), ("male", 65), ("male", 80)]
    for row in rows:
        assert row["best_estimate"] < row["one_year"] < row["run_off"]
        assert f"{row['one_year']:.3f}" in done.out
        assert f"{row['run_off_error']:.2%}" in done.out
    assert max(map(len, done.out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--version", 7), "Choose from: 1, 2"),
        (("--level", 95), "between 0 and 1"),
        (("--out", "f.doc"), "suffix"),
        (("--out", "f.csv", "--paths-out", "f.csv"), "another output"),
        (("--bootstrap", 1), "from 2 to 1,000"),
        (("--population", "Nowhere"), "Choose from: A, B"),
        (("--sex", "total"), "no sex 'total'"),
        (("--paths", 5), "Add --paths-out"),
        (("--layout", "wide"), "Add --out"),
        (("--converge-years", 5), "Add --long-term-rate"),
        (("--base-year", 2005), "Add --base-table"),
        (("--value", "improvement", "--level", 0.9), "no bounds"),
        (("--to-age", 200), "to 130"),
        (("--base-table", "b.csv", "--out", "b.csv"), "also an input"),
    ],
)
def test_bad_input(forecast, arguments, cause):
    outcome = forecast(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
