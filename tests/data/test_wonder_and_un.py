"""Exports of CDC WONDER and of the UN's World Population Prospects."""

import numpy as np
import pytest

from mortality_models import InputError, read_data
from tests.data.made_up import (
    GROUP_LABELS,
    GROUPS,
    SEXES,
    YEARS,
    assert_holds,
    cells,
    deaths,
    people,
    rate,
    reading_of,
    text_of,
    write,
)

WONDER_AGES = {0: ("< 1 year", "1"), 1: ("1-4 years", "1-4"), 5: ("5-14 years", "5-14"), 15: ("15+ years", "15+")}


def wonder(keys, rows, delimiter="\t", query=()):
    header = ["Notes", *(name for key in keys for name in (key, f"{key} Code")), "Deaths", "Population", "Crude Rate"]
    notes = ["---", "Dataset: Underlying Cause of Death, 1999-2020", "Query Parameters:", *query]
    notes += [f"Group By: {'; '.join(keys)}", "Calculate Rates Per: 100,000", "---", "Query Date: Oct 9, 2022 2:18 AM"]
    return text_of([header, *rows], delimiter) + "".join(f'"{note}"\n' for note in notes)


def counts(*key):
    return [deaths(*key), people(*key), f"{1e5 * rate(*key):.1f}"]


@pytest.mark.parametrize(("delimiter", "name"), [("\t", "Underlying Cause of Death.xls"), (",", "export.csv")])
def test_wonder_groups_with_subtotals_and_unknown_ages(tmp_path, delimiter, name):
    rows = []
    for year in YEARS:
        when = [f"{year} (provisional)" if year == 2020 else f"{year} ", year]
        for sex in SEXES:
            keys = [*when, sex.title(), sex[0].upper()]
            rows += [["", *keys, *WONDER_AGES[age], *counts(sex, year, age)] for age in WONDER_AGES]
            rows.append(["", *keys, "Not Stated", "NS", 12, "Not Applicable", "Not Applicable"])
            rows.append(["Total", *keys, "", "", 5000, 1600000, 312.5])
        rows.append(["Total", *when, "", "", "", "", 10000, 3200000, 312.5])
    rows.append(["Total", *[""] * 6, 30000, 9600000, 312.5])
    rows[0][-1], rows[1][-1] = "Unreliable", f"{rows[1][-1]} (Unreliable)"
    data = read_data(write(tmp_path / name, wonder(["Year", "Sex", "Ten-Year Age Groups"], rows, delimiter)))
    assert_holds(data, ages=WONDER_AGES, populations=["USA"])
    assert data.age_widths.tolist() == [1, 4, 10, np.inf]


def test_wonder_states_with_suppressed_cells(tmp_path):
    rows = [
        ["", state, code, *WONDER_AGES[a], s.title(), s[0].upper(), y, y, *counts(s, y, a)]
        for state, code in (("Alabama", "01"), ("District of Columbia", "11"))
        for s, y, a in cells(ages=WONDER_AGES)
    ]
    rows[1][-3::2] = "Suppressed", "Suppressed"
    data = read_data(write(tmp_path / "a.txt", wonder(["State", "Age Group", "Gender", "Year"], rows)))
    assert data.populations == ("Alabama", "District of Columbia")
    assert np.argwhere(~data.usable).tolist() == [[0, 1, 0]]


def test_wonder_query_names_the_sex_and_the_state(tmp_path):
    rows = [["", *WONDER_AGES[a], y, y, *counts(s, y, a)] for s, y, a in cells(["female"], ages=WONDER_AGES)]
    text = wonder(["Ten-Year Age Groups", "Year"], rows, query=["Gender: Female", "States: Ohio (39)"])
    assert_holds(read_data(write(tmp_path / "a.txt", text)), ["female"], ages=WONDER_AGES, populations=["Ohio"])


def test_wonder_breakdown_must_be_chosen(tmp_path):
    rows = [
        ["", race, code, *WONDER_AGES[a], y, y, *counts(s, y, a + more)]
        for race, code, more in (("White", "2106-3", 0), ("Asian or Pacific Islander", "A-PI", 1))
        for s, y, a in cells(["total"], ages=WONDER_AGES)
    ]
    file = write(tmp_path / "a.txt", wonder(["Race", "Ten-Year Age Groups", "Year"], rows))
    with pytest.raises(InputError, match=r"'Race'.*--where"):
        read_data(file)
    assert_holds(read_data(file, where={"Race": "White"}), ["total"], ages=WONDER_AGES)
    assert len(read_data(file, columns={"Race": "population"}).populations) == 2


def test_wonder_age_code_1_is_not_taken_for_the_age_1(tmp_path):
    rows = [["Year", "Age Group Code", "Age Group", "Deaths", "Population"]]
    rows += [[y, *WONDER_AGES[a][::-1], *counts(s, y, a)[:2]] for s, y, a in cells(["total"], ages=WONDER_AGES)]
    assert_holds(read_data(write(tmp_path / "a.csv", rows)), ["total"], ages=WONDER_AGES)


def test_wonder_partial_year_is_warned_of(tmp_path):
    rows = [
        ["", *WONDER_AGES[a], f"{y} (provisional and partial)" if y == 2020 else y, y, *counts(s, y, a)]
        for s, y, a in cells(["total"], ages=WONDER_AGES)
    ]
    reading = reading_of(write(tmp_path / "a.txt", wonder(["Ten-Year Age Groups", "Year"], rows)))
    assert "partial" in reading.warnings[0]


def un_life_table(years):
    header = "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant"
    header += ",Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax"
    spans = dict(zip(GROUPS, [1, 4, 5, 5, 5, -1], strict=True))
    places = [[1, 900, "", "", "", 1, 1, "World", 0, "World"], [9, 516, "", "NAM", "NA", 516, 4, "Country/Area", 913]]
    places[1].append("Namibia")
    rest = [0.01, 0.99, 100000, 1000, 99000, 0.99, 7000000, 70.1, 0.5]
    rows = [
        [*place, 2, "Medium", y, y + 0.5, 1 + (s == "female"), s.title(), GROUP_LABELS[a], a, spans[a], rate(s, y, a)]
        for place in places
        for s, y, a in cells(years=years, ages=GROUPS)
    ]
    return [header.split(","), *(row + rest for row in rows)]


def test_un_revision_tells_where_projections_start(tmp_path):
    file = write(tmp_path / "WPP2022_Life_Table_Abridged_Medium.csv", un_life_table(range(2019, 2025)))
    reading = reading_of(file)
    assert_holds(reading.data, years=[2019, 2020, 2021], ages=GROUPS, populations=["Namibia", "World"], rates=rate)
    assert any("after 2021 as projections" in note for note in reading.notes)


def test_un_file_under_another_name_does_not_pass_projections_off(tmp_path):
    file = write(tmp_path / "un.csv", un_life_table(range(2021, 2026)))
    assert "projections" in reading_of(file).warnings[0]
    assert read_data(file, last_observed_year=2023).last_year == 2023


def test_un_workbook_with_ages_across_and_a_sheet_of_projections(tmp_path):
    def sheet(title, variant, years, value):
        top = [[], ["United Nations"], ["Population Division"], ["World Population Prospects 2024"], [title]]
        keys = ["Index", "Variant", "Region, subregion, country or area *", "Notes", "Location code"]
        keys += ["ISO3 Alpha-code", "Type", "Parent code", "Year"]
        rows = [
            [
                n,
                variant,
                "Kenya",
                None,
                404,
                "KEN",
                "Country/Area",
                910,
                y,
                *(value("male", y, a) / 1000 for a in GROUPS),
            ]
            for n, y in enumerate(years, 2)
        ]
        label = [1, variant, "Sub-Saharan Africa", None, 1828, None, "Label/Separator", 900, None, *["..."] * 6]
        return [*top, [f"{variant}, 1950 - 2023"], [], [*keys, *GROUP_LABELS.values()], label, *rows]

    for name, title, value in [
        ("MORT_F02_2_DEATHS_MALE", "File MORT/02-2: Male deaths by five-year age group (thousands)", deaths),
        ("POP_F02_2_POPULATION_MALE", "File POP/02-2: Male population by five-year age group (thousands)", people),
    ]:
        estimates, medium = sheet(title, "Estimates", YEARS, value), sheet(title, "Medium", [2024, 2025], value)
        write(tmp_path / f"WPP2024_{name}.xlsx", {"Estimates": estimates, "Medium variant": medium, "NOTES": [["a"]]})
    assert_holds(read_data(tmp_path), ["male"], ages=GROUPS, populations=["Kenya"])


def test_un_five_year_periods(tmp_path):
    starts = range(2005, 2030, 5)
    for sex in SEXES:
        rows = [["country_code", "name", "age", *(f"{year}-{year + 5}" for year in starts)]]
        rows += [[344, "China, Hong Kong SAR", age, *(rate(sex, year, age) for year in starts)] for age in GROUPS]
        write(tmp_path / f"mx{sex[0].upper()}.txt", rows, "\t")
    data = read_data(tmp_path, populations="Hong Kong")
    assert_holds(data, years=starts[:3], ages=GROUPS, rates=rate)
    assert data.year_step == 5


def test_years_to_come_are_refused_until_the_last_observed_is_given(tmp_path):
    rows = [["year", "age", "mx"], *([y, a, rate(s, y, a)] for s, y, a in cells(["total"], range(2018, 2101)))]
    file = write(tmp_path / "rates.csv", rows)
    with pytest.raises(InputError, match="--last-observed-year"):
        read_data(file)
    assert_holds(read_data(file, last_observed_year=2020), ["total"], rates=rate)


@pytest.mark.parametrize("label", ["forecast", "Projected", "Medium variant"])
def test_rows_marked_as_projections_are_dropped(tmp_path, label):
    rows = [["year", "age", "kind", "mx"]]
    rows += [
        [y, a, label if y > 2020 else "Estimate", rate(s, y, a)] for s, y, a in cells(["total"], range(2018, 2023))
    ]
    assert_holds(read_data(write(tmp_path / "rates.csv", rows)), ["total"], rates=rate)
