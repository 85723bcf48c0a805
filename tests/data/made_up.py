"""A made-up population whose every number is known, and ways to write it to files."""

import csv
import io
from itertools import product

import numpy as np
import openpyxl

from mortality_models.data.source import examine
from mortality_models.data.spec import DataSpec

SEXES = ("female", "male")
YEARS = (2018, 2019, 2020)
AGES = (0, 1, 2, 3, 4, 5)
GROUPS = (0, 1, 5, 10, 15, 20)
GROUP_LABELS = dict(zip(GROUPS, ["0", "1-4", "5-9", "10-14", "15-19", "20+"], strict=True))


def deaths(sex, year, age):
    """From 900 up, so that only some have a thousands separator."""
    return 900 + 37 * age + 11 * (year % 50) % 97 + 150 * (sex == "male") + 1000 * (sex == "total")


def people(sex, year, age):
    return 400_000 - 1010 * age + 2002 * (year % 50) + 5000 * (sex == "male") + 400_000 * (sex == "total")


def mean_people(sex, year, age):
    return (people(sex, year, age) + people(sex, year + 1, age)) / 2


def rate(sex, year, age):
    return round(deaths(sex, year, age) / people(sex, year, age), 6)


def probability(sex, year, age):
    return float(-np.expm1(-rate(sex, year, age)))


def cells(sexes=SEXES, years=YEARS, ages=AGES):
    return product(sexes, years, ages)


def long_rows(header=("sex", "year", "age", "deaths", "exposure"), **grid):
    return [list(header), *([*key, deaths(*key), people(*key)] for key in cells(**grid))]


def matrix(value, sex, corner="Age", years=YEARS, ages=AGES):
    return [[corner, *years], *([age, *(value(sex, year, age) for year in years)] for age in ages)]


def text_of(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def write(path, content, delimiter=",", encoding="utf-8"):
    """Write text, rows, or for a workbook a mapping of sheet names to rows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, dict):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in content.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path)
    else:
        path.write_bytes((content if isinstance(content, str) else text_of(content, delimiter)).encode(encoding))
    return path


def hmd_text(title, value, years=YEARS, ages=AGES, year_label=str, age_label=str):
    lines = [f"{title}, \tLast modified: 03 Jun 2022;  Methods Protocol: v6 (2017)", ""]
    lines += ["  Year          Age             Female            Male           Total"]
    for year, age in product(years, ages):
        numbers = "".join(f"{value(sex, year, age):>16}" for sex in (*SEXES, "total"))
        lines.append(f"  {year_label(year):<10}{age_label(age):>7}   {numbers}")
    return "\n".join(lines) + "\n"


def reading_of(*sources, **options):
    return examine(DataSpec.checked({"source": sources, **options}, "data"))


def assert_holds(data, sexes=SEXES, years=YEARS, ages=AGES, populations=None, **expected):
    """Check the grid and every cell. Without `expected` functions, the cells must be `deaths` and `people`."""
    data = data.take([series.sex != "total" or "total" in sexes for series in data.series])
    assert (data.ages.tolist(), data.years.tolist()) == (list(ages), list(years)), (data.ages, data.years)
    assert list(data.series) == list(product(populations or data.populations[:1], sexes)), data.series
    for name, value in (expected or {"deaths": deaths, "exposure": people}).items():
        wanted = [[[value(series.sex, year, age) for year in years] for age in ages] for series in data.series]
        np.testing.assert_allclose(getattr(data, name), wanted, rtol=1e-9, err_msg=name)
