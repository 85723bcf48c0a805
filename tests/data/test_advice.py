"""Every message that names an option gives the right data when its advice is followed."""

import re
import shlex
from pathlib import Path

import pytest

import mortality_models.data
from mortality_models import read_data
from tests.data.made_up import (
    SEXES,
    YEARS,
    assert_holds,
    cells,
    deaths,
    long_rows,
    matrix,
    mean_people,
    people,
    probability,
    rate,
    text_of,
    write,
)

HEADER, *BODY = long_rows()
RATES = {"rates": rate}
MALE = {"sexes": ["male"]}
PLACED = [["country", *HEADER], *(["Čechy", *row] for row in BODY)]


def changed(column, old, new):
    return [HEADER, *([new if (n, cell) == (column, old) else cell for n, cell in enumerate(row)] for row in BODY)]


def valued(name, value, **grid):
    return [[*HEADER[:3], name], *([*key, value(*key)] for key in cells(**grid))]


def by_sex(*names):
    return [["year", "age", *names], *([y, a, *(rate(s, y, a) for s in SEXES)] for _, y, a in cells([0]))]


def case(files, says, flags, before="", **expected):
    """The message `says` this of the `files`. The `flags` follow it, with any word in capitals filled in."""
    return pytest.param(files if isinstance(files, dict) else {"a.csv": files}, says, flags, before, expected, id=says)


CASES = [
    case(changed(2, 0, "Tiny"), "--label 'Tiny=AGES'", "--label 'Tiny=0'"),
    case([HEADER, *BODY[:3], ["male", 2020, "Foreign", 9, 9], *BODY[3:]], "--label 'Foreign=drop'", "="),
    case(
        [HEADER, *([*r[:2], "abcdef"[r[2]], *r[3:]] for r in BODY)],
        "--label 'a=AGES'",
        " ".join(f"--label {x}={n}" for n, x in enumerate("abcdef")),
    ),
    case(changed(1, 2020, 20), "--label '20=YEAR'", "--label '20=2020'"),
    case(changed(1, 2020, 2120), "--label '2120=YEAR'", "--label '2120=2020'"),
    case([HEADER, *BODY, ["male", 1820, 0, 9, 9]], "--label '1820=drop'", "="),
    case(changed(1, 2020, "2019-2021"), "--label '2019-2021=YEAR'", "--label '2019-2021=2020'"),
    case(changed(2, 5, "05-Sep"), "--label '05-Sep=AGES'", "--label '05-Sep=5-9'"),
    case([HEADER, *BODY, ["male", 2020, 6, "tbc", ""]], "--label 'tbc=NA'", "="),
    case(
        [*matrix(rate, "male")[:-1], ["Oldest", *matrix(rate, "male")[-1][1:]]],
        "--label 'Oldest=AGES'",
        "--label 'Oldest=5+'",
        "--quantity rate --sex male",
        **MALE,
        **RATES,
    ),
    case(
        [HEADER, *BODY[:5], [*BODY[5][:2], "5-9", *BODY[5][3:]], ["female", 2018, "8-12", 9, 9]],
        "--label 'LABEL=drop'",
        "--label 8-12=drop",
        sexes=["female"],
        years=[2018],
    ),
    case(changed(0, "male", "gents"), "--sex-of 'gents=male'", "="),
    case(matrix(rate, "male"), "--sex-of FILE=SEX", "--sex-of a.csv=male", "--quantity rate", **MALE, **RATES),
    case(matrix(rate, "male"), "with --sex,", "--sex male", "--quantity rate", **MALE, **RATES),
    case(
        {"a.xlsx": {"Males": [["Rates, females"], *matrix(rate, "male")]}},
        "--sex-of 'Males=male'",
        "=",
        **MALE,
        **RATES,
    ),
    case(
        {"a.xlsx": {"Male rates": [["Deaths"], *matrix(rate, "male")]}},
        "--quantity 'Male rates=rate'",
        "=",
        **MALE,
        **RATES,
    ),
    case(
        by_sex("ladies", "gents"),
        "--sex-of 'ladies=male'",
        "--sex-of ladies=female --sex-of gents=male",
        "--quantity rate",
        **RATES,
    ),
    case(by_sex("mx", "mx b"), "--sex-of 'mx b=male'", "--sex-of mx=female --sex-of 'mx b=male'", **RATES),
    case([[*HEADER, "deaths old"], *([*r, 1] for r in BODY)], "--column 'deaths old=ignore'", "="),
    case(valued("value", probability), "--quantity 'a.csv=KIND'", "--quantity a.csv=probability", **RATES),
    case(valued("share", rate), "--quantity COLUMN=deaths", "--quantity share=rate", **RATES),
    case(valued("deaths", rate), "say with --quantity", "--quantity rate", **RATES),
    case(valued("deaths", lambda *key: f"{100 * rate(*key):.4f}%"), "--quantity 'a.csv=rate'", "=", **RATES),
    case(valued("qx", lambda *key: 1e3 * probability(*key)), "--per 1000", "=", **RATES),
    case(
        valued("qx", lambda *key: 1e3 * rate(*key)),
        "--quantity 'a.csv=rate' if",
        "--quantity a.csv=rate --per 1000",
        **RATES,
    ),
    case(valued("mx", lambda *key: 1e5 * rate(*key)), "give --per", "--per 100000", **RATES),
    case(
        [[*HEADER[:3], "mx", "qx"], *([*k, 10 * rate(*k), probability(*k)] for k in cells())],
        "--per NAME=N",
        "--per mx=10",
        **RATES,
    ),
    case(valued("lx", rate), "what the numbers are with --quantity", "--quantity rate", **RATES),
    case([HEADER, *([*r[:3], r[3] / 1e3, r[4]] for r in BODY)], "--counts-in NAME=1000", "--counts-in deaths=1000"),
    case(
        [HEADER, *([*r[:3], r[4], r[3]] for r in BODY)],
        "which is which with --quantity",
        "--quantity deaths=exposure --quantity exposure=deaths",
    ),
    case(
        {
            "deaths.csv": valued("n", deaths),
            "people.csv": valued("population", lambda s, y, a: people(s, y + 1, a), years=(2017, *YEARS)),
        },
        "--quantity 'people.csv=KIND', where KIND is population_midyear, population_jan1 or population_dec31",
        "--quantity people.csv=population_dec31",
        exposure=mean_people,
    ),
    case(
        [[*HEADER[:4], "population"], *long_rows(years=(*YEARS, 2021))[1:]],
        "--quantity 'population=KIND'",
        "--quantity population=population_jan1 --years -2020",
        exposure=mean_people,
    ),
    case(
        {"mx.csv": valued("n", rate, years=YEARS[1:]), "pop.csv": valued("n", rate, years=YEARS[:1])},
        "say what with --quantity",
        "--quantity pop.csv=rate",
        **RATES,
    ),
    case([["sex", "year", "value", "deaths", "exposure"], *BODY], "--column NAME=age", "--column value=age"),
    case([["sex", "value", *HEADER[2:]], *BODY], "--column NAME=year", "--column value=year"),
    case([[r[0], *r[2:]] for r in long_rows(years=[2020])], "one year with --years", "--years 2020", years=[2020]),
    case(
        [["plan", *HEADER], *([p, *r[:3], r[3] + n, r[4]] for n, p in enumerate("AB") for r in BODY)],
        "--where 'plan=A'",
        "=",
    ),
    case(
        [["plan", *HEADER], *([p, *r[:3], r[3] + n, r[4]] for n, p in enumerate("AB") for r in BODY)],
        "--column 'plan=population'",
        "--column plan=population --population A",
    ),
    case(
        [["plan", *HEADER], *([p, *r[:3], r[3] + n, r[4]] for n, p in enumerate(["A", "All"]) for r in BODY)],
        "another with --where",
        "--where plan=A",
    ),
    case({"a.xlsx": {"Final": long_rows(), "Old": changed(3, BODY[0][3], 1)}}, "see --sheet", "--sheet Final"),
    case(
        {"a.xlsx": {"Summary": long_rows(), "Data": changed(3, BODY[0][3], 1)}},
        "sheets with --sheet",
        "--sheet Summary",
    ),
    case(
        {
            "a.xlsx": {
                "1": valued("mx", rate),
                "2": [[*HEADER[:3], "mx"], ["male", "2018-2020", 0, 0.1], ["male", "2018-2020", 1, 0.1]],
            }
        },
        "same periods (see --sheet)",
        "--sheet 1",
        **RATES,
    ),
    case(long_rows(), "--population-of NAME", "--population-of NOR", populations=["NOR"]),
    case(
        {"Chad deaths.csv": valued("n", deaths), "Peru exposure.csv": valued("n", people)},
        "with --population-of and",
        "--population-of X",
    ),
    case(
        {"chad.csv": valued("deaths", deaths), "peru.csv": valued("exposure", people)},
        "If they are, name it with --population-of",
        "--population-of X",
    ),
    case(
        {"chad.csv": long_rows(sexes=["male"]), "peru.csv": long_rows(sexes=["female"])},
        "If they are one, name it with --population-of",
        "--population-of X",
    ),
    case(
        {"Chad.csv": long_rows(), "Peru.csv": [HEADER, ["male", 2020, "0-4", 9, 900], ["male", 2020, "5-9", 9, 900]]},
        "one population with --population",
        "--population Chad",
    ),
    case(
        {"deaths.csv": valued("n", deaths, years=(2017, *YEARS)), "exposure.csv": valued("n", people)},
        "share with --years",
        "--years 2018-",
    ),
    case(
        {"deaths.csv": valued("n", deaths, ages=range(8)), "exposure.csv": valued("n", people)},
        "share with --ages",
        "--ages 0-5",
    ),
    case(
        [HEADER, *BODY, ["male", 2020, "6+", 9, 900], ["male", 2019, 6, 9, 900], ["male", 2019, "7+", 9, 900]],
        "--ages -5",
        "=",
    ),
    case(
        [HEADER, *BODY, *([r[0], "2021 (partial)", *r[2:]] for r in BODY[:6])],
        "not a whole year. Leave it out with --years -2020",
        "--years -2020",
    ),
    case(
        [HEADER, *BODY, *([*r[:3], 9, r[4]] for r in long_rows(years=[2021])[1:])],
        "before. Leave it out with --years -2020",
        "--years -2020",
    ),
    case(
        [HEADER, *long_rows(years=[2017])[1:], [*BODY[0][:3], f"{BODY[0][3]} b", BODY[0][4]], *BODY[1:]],
        "--years 2018-",
        "=",
    ),
    case(long_rows(years=range(2018, 2100)), "with --last-observed-year", "--last-observed-year 2020"),
    case({"WPP2019.csv": long_rows()}, "line with --last-observed-year", "--last-observed-year 2020"),
    case(
        text_of([HEADER, *([*r[:3], f"{r[3] + 1000:,}", f"{r[4]:,}"] for r in BODY)], ";"),
        "--decimal '.'",
        "=",
        exposure=people,
    ),
    case(
        text_of([HEADER, *([*r[:3], f"{r[3]:,}", f"{r[4]:,}"] for r in BODY)], ";"),
        "mark, give --decimal ','",
        "--decimal ,",
        exposure=lambda *key: people(*key) / 1e3,
    ),
    case(
        text_of([[*HEADER, "mx"], *([*r[:3], f"{r[3]:,}".replace(",", "."), r[4], 0.0025] for r in BODY)], ";"),
        "--decimal '.' if",
        "--decimal .",
        exposure=people,
    ),
    case(
        [HEADER, *([*r[:3], "\u2013", r[4]] for r in BODY[:1]), *([*r[:3], 0, r[4]] for r in BODY[1:])],
        "--zero-mark='\u2013'",
        "=",
        deaths=lambda *_: 0,
    ),
    case(
        {"a.csv": text_of(PLACED).encode("cp1250")},
        "look wrong, give --encoding",
        "--encoding cp1250",
        populations=["Čechy"],
    ),
    case(
        {"a.csv": (text_of(PLACED).replace("Č", "é") + "\n").encode() + b"Stand: M\xe4rz"},
        "Correct it, or give --encoding",
        "--encoding cp1252",
        populations=["éechy"],
    ),
    case(
        {"a.csv": b"\xef\xbb\xbf" + text_of(PLACED).encode("cp1250")},
        "UTF-8, or give --encoding",
        "--encoding cp1250",
        populations=["Čechy"],
    ),
    case([[*HEADER, "deaths £", "exposure £"], *([*row, 7, 900] for row in BODY)], "--weighting lives", "="),
    case([["sex", "year", "age reached", *HEADER[3:]], *BODY], "--age-definition completed", "="),
]


@pytest.mark.parametrize(("files", "says", "flags", "before", "expected"), CASES)
def test_advice_works(tmp_path, monkeypatch, cli, files, says, flags, before, expected):
    monkeypatch.chdir(tmp_path)
    for name, content in files.items():
        Path(name).write_bytes(content) if isinstance(content, bytes) else write(Path(name), content)
    command = ["data", "convert", *files, *shlex.split(before), "--out", "out.csv"]
    assert says in " ".join(cli(*command).err.split())
    followed = cli(*command, *shlex.split(says if flags == "=" else flags))
    assert followed.code == 0, followed.err
    assert_holds(read_data("out.csv"), **expected)


def test_every_option_that_a_message_names_is_followed():
    folder = Path(mortality_models.data.__file__).parent
    sources = [*(folder / "readers").rglob("*.py"), folder / "plausibility.py"]
    named = {flag for path in sources for flag in re.findall(r"--[a-z][a-z-]*[a-z]", path.read_text(encoding="utf-8"))}
    followed = " ".join(f"{says} {flags}" for _, says, flags, *_ in (one.values for one in CASES))
    assert named <= set(re.findall(r"--[a-z][a-z-]*[a-z]", followed))
