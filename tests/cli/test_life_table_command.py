from pathlib import Path

import pandas as pd
import pytest

from mortality_models import life_table, read_data

DENMARK = ("life-table", "--data", "denmark")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def test_a_table_from_data_alone(cli):
    done = cli(*DENMARK, "--period", "2000-2002", "--exclude-years", 2001, "--at", 65, "--out", "t.parquet")
    expected = life_table(read_data("denmark"), period=[2000, 2002])
    pd.testing.assert_frame_equal(pd.read_parquet("t.parquet"), expected)
    assert all(f"{value:.2f}" in done.out for value in expected.expectancy[expected.age == 65])
    assert "male has no table for 2001" in done.err


def test_the_widest_table_fits_80_columns(cli):
    flags = ("--model", "lee_carter", "--set", "window=30", "--cohort", 1990, "--interest", 0, "--paths", 40)
    done = cli(*DENMARK, *flags, "--close-from", 90, "--sex", "female")
    lines = done.out.splitlines()
    assert max(map(len, lines)) <= 80
    assert ["Born", "Age", "q", "Survivors", "Expectancy", "95%", "Annuity", "95%"] in map(str.split, lines)
    assert "Kannisto" in done.out


def test_doubtful_old_ages_get_a_warning(cli):
    rates = [f"A,male,2000,{age},{'' if age == 105 else 1},,,{0.2 if age < 100 else 0.01}" for age in range(80, 106)]
    Path("d.csv").write_text("\n".join(["population,sex,year,age,age_width,deaths,exposure,rate", *rates]))
    assert "--close-from" in cli("life-table", "--data", "d.csv").err
    assert "--close-from" not in cli("life-table", "--data", "d.csv", "--close-from", 90).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("life-table",), "Name an experiment, or give --data"),
        ((*DENMARK, "quickstart"), "brings its own data"),
        (("life-table", "quickstart", "--years", "2030"), "--period or --cohort"),
        ((*DENMARK, "--cohort", 1960), "--model"),
        ((*DENMARK, "--set", "window=3"), "--set with --model"),
        ((*DENMARK, "--ages", "60-", "--at", 30), "begin at age 60"),
        ((*DENMARK, "--out", "t.txt"), "names no format"),
    ],
)
def test_bad_input(cli, arguments, message):
    done = cli(*arguments)
    assert (done.code, done.out, message in done.err) == (2, "", True)
