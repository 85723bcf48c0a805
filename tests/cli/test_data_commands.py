"""`data convert` and `data inspect`, and references given in Python."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortality_models import InputError, read_data
from tests.data.made_up import assert_holds, long_rows, write
from tests.support import simulated_data

HEADER, *BODY = long_rows()
NAMES = ["#1 fund", "+44", "007", "1e3", "=1+1", "@home", "NA", "Total"]


@pytest.mark.parametrize(("suffix", "start"), [(".csv", b"population,"), (".xlsx", b"PK"), (".parquet", b"PAR1")])
def test_the_suffix_decides_the_format_and_names_come_back(tmp_path, cli, suffix, start):
    rows = [[*HEADER, "country"], *([*row, name] for name in NAMES for row in BODY)]
    source, out = write(tmp_path / "a.csv", rows), tmp_path / "new" / f"b{suffix}"
    assert cli("data", "convert", source, "--out", out).code == 0
    assert out.read_bytes().startswith(start)
    assert_holds(read_data(out), populations=NAMES)
    assert read_data(out).fingerprint == read_data(source).fingerprint
    if suffix == ".csv":
        assert not [line for line in out.read_text().splitlines() if line.startswith(("=", "+", "@"))]


def test_a_suffix_that_names_no_format_is_refused(tmp_path, cli):
    outcome = cli("data", "convert", "denmark", "--out", tmp_path / "b.csv.gz")
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])


@pytest.mark.parametrize("source", ["in/a.csv", "in", "in/../in", "link.csv"])
def test_a_source_is_never_replaced(tmp_path, cli, source):
    file = write(tmp_path / "in" / "a.csv", long_rows())
    (tmp_path / "link.csv").symlink_to(file)
    before = file.read_bytes()
    assert cli("data", "convert", tmp_path / source, "--out", file).code == 2
    assert file.read_bytes() == before


def test_a_zip_is_never_replaced(tmp_path, cli):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(write(tmp_path / "a.csv", long_rows()), "a.csv")
    before = (tmp_path / "a.zip").read_bytes()
    for out in ("a.zip", "a.zip/a.csv"):
        assert cli("data", "convert", tmp_path / "a.zip", "--out", tmp_path / out).code == 2
    assert (tmp_path / "a.zip").read_bytes() == before


@pytest.mark.parametrize("ages", [["97", "98", "99", "100"], ["85-89", "90-94", "95-99", "100+"]])
def test_probabilities_and_their_closing_one_survive_converting(tmp_path, cli, ages):
    given = [0.3, 0.41, 0.65, 1]
    source = write(
        tmp_path / "a.csv",
        [["year", "age", "qx"], *([y, *x] for y in (2000, 2001) for x in zip(ages, given, strict=True))],
    )
    assert cli("data", "convert", source, "--out", tmp_path / "b.csv").code == 0
    first, again = read_data(source), read_data(tmp_path / "b.csv")
    assert again.fingerprint == first.fingerprint
    for data in (first, again):
        assert data.probabilities.of_cells(data)[0, :, 1].tolist() == given[:-1]
        assert data.probabilities.closing_widths(data).tolist() == [np.inf if "+" in ages[-1] else 1]


@pytest.mark.parametrize(
    ("flags", "line"),
    [
        ([], ": 2008-2009"),
        (["--shocks", "1995,1999"], ": 1995, 1999"),
        (["--shocks", "2008=0.6"], "0.60"),
        (["--shocks", "none"], None),
    ],
)
def test_inspect_names_the_shock_years(tmp_path, cli, flags, line):
    data = simulated_data(years=range(1975, 2010))
    excess = np.where(data.years >= 2008, 1.4, 1)
    replace(data, rates=data.rates * excess, deaths=data.deaths * excess).to_frame().to_csv(tmp_path / "a.csv")
    out = cli("data", "inspect", tmp_path / "a.csv", *flags).out
    assert line in out.partition("Shock years")[2] if line else "Shock years" not in out


@pytest.mark.parametrize(
    "words",
    [
        ["inspect", "--shock-half-life", "2"],
        ["inspect", "--reference", "us"],
        ["inspect", "--sheet", "Data"],
        ["convert", "--out", "b.csv", "--shocks", "auto"],
        ["convert", "--out", "b.csv", "--shock-half-life", "2"],
    ],
)
def test_a_flag_that_could_have_no_effect_is_refused(tmp_path, monkeypatch, cli, words):
    monkeypatch.chdir(tmp_path)
    assert cli("data", *words, "denmark").code == 2


def test_a_reference_may_be_a_path_a_frame_or_data(tmp_path):
    book = pd.DataFrame([[*row[:3], 1, 500] for row in BODY], columns=HEADER)
    frame, path = pd.DataFrame(BODY, columns=HEADER), write(tmp_path / "a.csv", long_rows())
    for reference in (
        path,
        str(path),
        frame,
        [frame],
        {"all": frame},
        {"source": frame, "years": "2018-"},
        read_data(path),
    ):
        data = read_data(book, reference=reference, shocks="auto")
        assert_holds(data.reference)
        assert (data.deaths.max(), data.reference.shock_rule.years) == (1, "auto")


def test_what_is_said_of_a_reference_names_it(tmp_path, caplog):
    frame = pd.DataFrame(BODY, columns=HEADER)
    with pytest.raises(InputError, match=r"In the reference: .*no such file"):
        read_data(frame, reference=tmp_path / "lost.csv")
    read_data(frame, reference=frame.assign(exposure=frame["exposure"] / 1000))
    assert caplog.messages
    assert all(message.startswith("Warning: In the reference: ") for message in caplog.messages)
