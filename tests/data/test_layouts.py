"""The same numbers, written in the ways that people and spreadsheets write them."""

import csv

import numpy as np
import pandas as pd
import pytest

from mortality_models import InputError, read_data
from tests.data.made_up import (
    AGES,
    GROUPS,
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
    reading_of,
    text_of,
    write,
)

CLEAN = text_of(long_rows())
HEADER, *BODY = long_rows()


def with_numbers(form, delimiter):
    return text_of([HEADER, *([*row[:3], *map(form, row[3:])] for row in BODY)], delimiter)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    rows = [["country", *HEADER], *(["Österreich", *row] for row in BODY)]
    assert_holds(read_data(write(tmp_path / "a.csv", rows, ";", encoding)), populations=["Österreich"])


def test_code_page_is_told_by_its_words(tmp_path):
    labels = {"female": "женщины", "male": "мужчины"}
    rows = [["Пол", "Год", "Возраст", "Умершие", "Население"], *([labels[row[0]], *row[1:]] for row in BODY)]
    assert_holds(read_data(write(tmp_path / "a.csv", rows, ";", "cp1251")))


VARIATIONS = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "upper case": CLEAN.upper(),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n "),
    "all quoted": text_of(long_rows(), quoting=csv.QUOTE_ALL),
    "each line quoted whole": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles and footnotes": f"Table 3, 2018 to 2020,,,,\n,,,,\n{CLEAN},,,,\nSource: registers, 2021\n1) Provisional\n",
    "comments": f"# made 2021, version 2\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "row numbers": text_of([["", *HEADER], *([n, *row] for n, row in enumerate(BODY))]),
    "header repeated": text_of([HEADER, *BODY[:9], HEADER, *BODY[9:]]),
    "rows repeated": text_of([HEADER, *BODY, *BODY[:3]]),
    "backwards": text_of(row[::-1] for row in [HEADER, *BODY[::-1]]),
    "merged cells": text_of([HEADER, *(row if row[2] == 0 else ["", "", *row[2:]] for row in BODY)]),
    "totals and unknowns": f"{CLEAN}male,2020,Total,9,9\nmale,2020,unknown,9,\nmale,2020,999,9,\n",
    "whole numbers as floats": text_of([HEADER, *([row[0], *map(float, row[1:])] for row in BODY)]),
    "thousands commas": with_numbers("{:,}".format, ","),
    "thousands points": with_numbers(lambda x: f"{x:,}".replace(",", "."), ";"),
    "thousands spaces": with_numbers(lambda x: f"{x:,}".replace(",", "\u202f"), ";"),
    "thousands apostrophes": with_numbers(lambda x: f"{x:,}".replace(",", "'"), ";"),
    "decimal commas": with_numbers(lambda x: f"{x:,.2f}".translate({44: 46, 46: 44}), ";"),
    "full-width digits": CLEAN.translate({digit: digit + 0xFEE0 for digit in range(48, 58)}),
    "a row of units": text_of([HEADER, ["-", "-", "years", "number", "person-years"], *BODY]),
    "exponents": with_numbers("{:.6E}".format, ","),
    "text formulas": with_numbers('="{}"'.format, ","),
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_variation_reads_as_the_clean_file(tmp_path, name):
    assert_holds(read_data(write(tmp_path / "a.csv", VARIATIONS[name])))


@pytest.mark.parametrize("mark", ["", ".", "..", ":", "-", "NA", "N/A", "#N/A", "NaN", "null", "x", "[c]", "#DIV/0!"])
def test_marks_for_missing(tmp_path, mark):
    data = read_data(write(tmp_path / "a.csv", [HEADER, BODY[0], [*BODY[1][:3], mark, BODY[1][4]], *BODY[2:]]))
    assert np.argwhere(~data.usable).tolist() == [[0, 1, 0]]


@pytest.mark.parametrize(
    "labels",
    [
        "0|1-4|5-9|10-14|15-19|20+",
        "0|1|5|10|15|20+",
        "< 1 year|1 to 4|5 to 9|10 to 14|15 to 19|20 and over",
        "Under 1|01\u201304|05\u201309|10\u201314|15\u201319|20 years or older",
        "Y_LT1|Y1-4|Y5-9|Y10-14|Y15-19|Y_GE20",
        "0-1|1-5|5-10|10-15|15-20|>=20",
        "[0,1)|[1,5)|[5,10)|[10,15)|[15,20)|[20,Inf)",
        "'0|'1-4|'5-9|'10-14|'15-19|'20+",
        "unter 1 Jahr|1 bis unter 5|5 bis unter 10|10 bis unter 15|15 bis unter 20|20 und älter",
        "0|4-Jan|9-May|14-Oct|15-19|20+",
        "0|01-Apr|05-Sep|Oct-14|15-19|20+",
        "0|01. Apr|05. Sep|Okt 14|15-19|20+",
        "0|1/4/2024|5/9/2024|10/1/2014|15-19|20+",
        "0|2024-04-01|2024-09-05|2014-10-01|15-19|20+",
        "0|45295|45421|41913|15-19|20+",
    ],
)
def test_age_labels(tmp_path, labels):
    label = dict(zip(GROUPS, labels.split("|"), strict=True))
    header, *body = long_rows(ages=GROUPS)
    data = read_data(write(tmp_path / "a.csv", [header, *([*r[:2], label[r[2]], *r[3:]] for r in body)]))
    assert_holds(data, ages=GROUPS)
    assert data.age_widths.tolist() == [1, 4, 5, 5, 5, np.inf]


def test_a_date_that_could_be_several_groups_is_named(tmp_path):
    rows = [["year", "age", "mx"], *([2020, age, 0.01] for age in ("0", "05-Sep", "20-24", "25-29"))]
    with pytest.raises(InputError, match="line 3: the age '05-Sep' looks like an age group"):
        read_data(write(tmp_path / "a.csv", rows))


def test_sexes_as_columns(tmp_path):
    rows = [["Year", "Age", "deaths_f", "deaths_m", "ExposureFemale", "ExposureMale"]]
    rows += [[y, a, *(value(s, y, a) for value in (deaths, people) for s in SEXES)] for _, y, a in cells([0])]
    assert_holds(read_data(write(tmp_path / "a.csv", rows)))


@pytest.mark.parametrize("header", ["{sex} {age}", "{sex:.1}_{age}"])
def test_headers_that_join_sex_and_age(tmp_path, header):
    rows = [["Year", *(header.format(sex=s, age=a) for s in SEXES for a in AGES)]]
    rows += [[year, *(rate(s, year, a) for s in SEXES for a in AGES)] for year in YEARS]
    assert_holds(read_data(write(tmp_path / "rates.csv", rows)), rates=rate)


def test_a_column_m_beside_f_is_a_sex(tmp_path):
    rows = [["year", "age", "f", "m"], *([y, a, *(rate(s, y, a) for s in SEXES)] for _, y, a in cells([0]))]
    assert_holds(read_data(write(tmp_path / "rates.csv", rows)), rates=rate)


def test_actuarial_symbols(tmp_path):
    assert_holds(read_data(write(tmp_path / "a.csv", long_rows(["Gender", "Year", "x", "Dxt", "Ext"]))))


def test_initial_exposures_become_central(tmp_path):
    data = read_data(write(tmp_path / "a.csv", long_rows([*HEADER[:4], "initial_exposure"])))
    assert_holds(data, exposure=lambda *key: people(*key) - deaths(*key) / 2)


def test_groups_given_by_both_ends(tmp_path):
    rows = [["sex", "year", "age_to", "age_from", "mx"]]
    rows += [[s, y, a + 4, a, rate(s, y, a)] for s, y, a in cells(ages=(50, 55, 60))]
    assert_holds(read_data(write(tmp_path / "a.csv", rows)), ages=(50, 55, 60), rates=rate)


def test_two_header_rows(tmp_path):
    rows = [["", "", "Females", "", "Males", ""], ["Year", "Age", *["Deaths", "Population"] * 2]]
    rows += [[y, a, *(value(s, y, a) for s in SEXES for value in (deaths, people))] for _, y, a in cells([0])]
    assert_holds(read_data(write(tmp_path / "a.xlsx", {"Sheet1": rows})))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("corner", ["", "age/year"])
def test_matrices_on_sheets(tmp_path, turned, corner):
    tables = {f"{s} {name}": matrix(f, s, corner) for s in SEXES for name, f in (("deaths", deaths), ("pop", people))}
    sheets = {name: list(zip(*rows, strict=True)) if turned else rows for name, rows in tables.items()}
    assert_holds(read_data(write(tmp_path / "a.xlsx", sheets)))


def test_quantities_listed_in_a_column(tmp_path):
    rows = [[*key, name, f(*key)] for key in cells() for name, f in (("Deaths", deaths), ("Exposure", people))]
    assert_holds(read_data(write(tmp_path / "a.csv", [["sex", "year", "age", "measure", "value"], *rows])))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mx", rate),
        ("Death rate", rate),
        ("q(x)", probability),
        ("Deaths per 1,000", lambda *key: 1e3 * rate(*key)),
        ("rate_per_100k", lambda *key: 1e5 * rate(*key)),
        ("qx (\u2030)", lambda *key: 1e3 * probability(*key)),
        ("mx", lambda *key: f"{100 * rate(*key):.4f}%"),
    ],
)
def test_rates_and_probabilities(tmp_path, name, value):
    rows = [["sex", "year", "age", name], *([*key, value(*key)] for key in cells())]
    assert_holds(read_data(write(tmp_path / "a.csv", rows)), rates=rate)


def test_january_populations_in_a_file_of_their_own(tmp_path):
    write(tmp_path / "a.csv", [row[:4] for row in long_rows()])
    rows = long_rows(["sex", "year", "age", "", "Population on 1 January"], years=(*YEARS, 2021))
    write(tmp_path / "b.csv", [row[:3] + row[4:] for row in rows])
    assert_holds(read_data(tmp_path), deaths=deaths, exposure=mean_people)


def test_ages_are_added_up_to_the_earlier_open_age(tmp_path):
    for name, value, top in (("deaths", deaths, 5), ("population", people, 4)):
        header, *body = matrix(value, "male", ages=range(top + 1))
        write(tmp_path / f"male {name}.csv", [header, *body[:-1], [f"{top}+", *body[-1][1:]]])
    data = reading_of(tmp_path).data
    assert (data.ages[-1], data.deaths[0, -1, 0]) == (4, deaths("male", 2018, 4) + deaths("male", 2018, 5))


def test_dataframes_and_parquet(tmp_path):
    frame = pd.DataFrame(BODY, columns=HEADER)
    frame.astype({"sex": "category"}).to_parquet(tmp_path / "a.parquet")
    for source in (frame, frame.set_index(["sex", "year", "age"]), frame.sample(frac=1), tmp_path / "a.parquet"):
        assert_holds(read_data(source))


def test_dataframes_by_age_and_year_are_named_as_files_are():
    def frame(value):
        return pd.DataFrame([[value("male", year, age) for year in YEARS] for age in AGES], columns=YEARS)

    assert_holds(read_data({"deaths": frame(deaths), "exposure": frame(people).T}, sexes="male"), ["male"])
