"""Each real file gives a cell that was looked up in it, or is refused with the cause."""

import numpy as np
import pandas as pd
import pytest

from mortality_models import InputError, read_data


def cell(data, population, sex, year, age):
    place = data.series.index((population, sex)), data.ages.tolist().index(age), data.years.tolist().index(year)
    return {name: getattr(data, name)[place] for name in ("deaths", "exposure", "rates")}


@pytest.mark.parametrize(
    ("path", "where", "expected"),
    [
        ("hmd/AUS", ("AUS", "female", 2019, 65), {"deaths": 759, "exposure": 133093.44}),
        ("published/CHE_mort.csv", ("CHE", "female", 1950, 0), {"rates": 0.027293}),
        (
            "published/england-wales-males.csv",
            ("england-wales", "male", 1961, 0),
            {"deaths": 9988, "exposure": 403002.61},
        ),
        ("formats/hmd-5x1", ("EST", "female", 2000, 65), {"deaths": 752.88, "exposure": 42732.66}),
        ("formats/hmd-life-table", ("GBRTENW", "female", 2016, 65), {"rates": 0.00770}),
        ("formats/hmd-population", ("Belgium", "female", 2000, 65), {"deaths": 471, "exposure": 53393}),
        ("formats/hmd-no-title", ("unnamed", "female", 2000, 65), {"deaths": 968.02, "exposure": 58277.58}),
        ("formats/ons", ("UK", "male", 2000, 65), {"deaths": 4842, "exposure": 261716}),
        ("formats/ssa", ("USA", "female", 2000, 65), {"rates": -np.log(1 - 0.012877)}),
        ("formats/cdc-wonder", ("USA", "female", 2010, 65), {"deaths": 14216, "exposure": 1407451}),
        ("formats/un-wpp", ("Mauritius", "female", 2010, 65), {"rates": 0.01808291}),
    ],
)
def test_known_cell(real_data, caplog, path, where, expected):
    found = cell(read_data(real_data / path, populations=where[0]), *where)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert not caplog.messages


def test_hmd_countries_keep_their_own_years_and_gaps(real_data):
    data = read_data(real_data / "hmd", populations=["BEL", "ISL", "POL"], sexes="male")
    belgium, iceland, poland = (data.take([number]).trimmed_years() for number in range(3))
    assert belgium.years[~belgium.usable_years[0]].tolist() == [1914, 1915, 1916, 1917, 1918]
    assert (iceland.rates == 0).sum() > 1000
    assert poland.years[0] == 1958


def test_later_releases_add_years_and_revise_old_ones(real_data):
    releases = [read_data(real_data / path) for path in ("releases/2022-03", "releases/2022-11", "hmd/AUS")]
    assert [(data.populations, data.last_year) for data in releases] == [(("AUS",), y) for y in (2019, 2020, 2021)]
    assert not np.array_equal(releases[0].exposure, releases[2].exposure[:, :, :-2], equal_nan=True)


def test_hmd_groups_have_their_widths(real_data):
    data = read_data(real_data / "formats/hmd-5x1", ages="0-14")
    assert (data.ages.tolist(), data.age_widths.tolist()) == ([0, 1, 5, 10], [1, 4, 5, 5])


def test_a_change_of_territory_closes_one_year_and_opens_the_next(real_data):
    rows = [line.split() for line in (real_data / "formats/hmd-population/Population.txt").read_text().splitlines()]
    women = {row[0]: float(row[2]) for row in rows if row[1:2] == ["65"] and row[0] > "2000"}
    data = read_data(real_data / "formats/hmd-population", years="2010-2011", ages="65", sexes="female")
    assert data.exposure.ravel().tolist() == [
        (women["2010"] + women["2011-"]) / 2,
        (women["2011+"] + women["2012"]) / 2,
    ]


def test_wonder_has_no_rates_where_it_has_no_population(real_data):
    assert read_data(real_data / "formats/cdc-wonder").ages[-1] == 84


def test_un_periods_are_forecast_from_the_last_observed_one(real_data, cli, tmp_path):
    countries = [f"--population={name}" for name in ("Mauritius", "Turkey", "Hong Kong", "Zimbabwe")]
    table, fitted = tmp_path / "un.csv", tmp_path / "fit.csv"
    assert cli("data", "convert", real_data / "formats/un-wpp", *countries, "--out", table).code == 0
    assert cli("fit", "lee_carter", "--data", table, "--horizon", 10, "--out", fitted).code == 0
    assert set(pd.read_csv(fitted).query("kind == 'forecast'")["year"]) == {2020, 2025}
    data = read_data(table)
    assert (len(data.populations), data.year_step, data.last_year) == (4, 5, 2019)
    assert data.age_widths[[0, 1, 2, -1]].tolist() == [1, 4, 5, np.inf]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("hmd-cohort", "cohort data"),
        ("eurostat", "no deaths by age"),
        ("eurostat/demo_pjan_1_Data.csv", "no deaths by age"),
        ("eurostat/estat_demo_pjan_filtered.tsv", "no deaths by age"),
        ("eurostat/sdmx-first-400-lines.csv", "no deaths by age"),
    ],
)
def test_refused_with_the_cause(real_data, path, cause):
    with pytest.raises(InputError, match=cause):
        read_data(real_data / "formats" / path)
