"""Lives and amounts are told apart in the layouts and under the headings that funds use."""

import numpy as np
import pandas as pd
import pytest

from mortality_models import read_data
from mortality_models.errors import InputError
from tests.data.made_up import reading_of, write
from tests.funds import AMOUNTS, KEYS, LIVES, cube, fund

FUND = fund(years=3).query("age < 70")
HEADER = [*KEYS, "Deaths", "Exposure"]


def rows(*names, beside=()):
    return [[*row, *beside] for row in FUND[[*KEYS, *names]].to_numpy().tolist()]


def assert_has_both(*sources, **options):
    for weighting, (deaths, exposure) in (("lives", LIVES), ("amounts", AMOUNTS)):
        data = read_data(list(sources), weighting=weighting, **options)
        assert (data.weighting, len(data.series)) == (weighting, 2)
        np.testing.assert_allclose(data.rates, cube(FUND, deaths) / cube(FUND, exposure))
        for name in (*LIVES, *AMOUNTS):
            np.testing.assert_allclose(getattr(data.given_counts, name), cube(FUND, name))
    return data


@pytest.mark.parametrize(
    "headings",
    [
        "deaths, exposure, deaths_amount, exposure_amount",
        "Deaths, Lives exposed, Pension ceased, Amounts exposed",
        "Actual deaths (lives), ETR (lives), Actual deaths amounts, ETR (amounts)",
        "Deaths, Exposure, Deaths £, Exposure £",
        "Number of claims, Policies exposed, Sum assured claimed, Sums assured exposed",
        "Death_Count, Exposure_Count, Death_Claim_Amount, Amount_Exposed",
        "Number of pensions ceased, Lives in force, Pensions ceased, Pensions in payment",
        "DeathsLives, ExposureLives, DeathsAmt, ExposureAmt",
        "Deaths, Exposure, Deaths (EUR), Exposure (EUR)",
        "Décès, Exposition, Montant décès, Montant exposition",
    ],
)
def test_headings(tmp_path, headings):
    header = [*KEYS, *headings.split(", "), "Expected deaths (amounts)"]
    data = assert_has_both(write(tmp_path / "fund.csv", [header, *rows(*LIVES, *AMOUNTS, "dispersion")]))
    assert data.populations == ("fund",)


def by_sex_and_year(name):
    table = FUND.pivot(index=["sex", "age"], columns="year", values=name)
    return [["sex", "age", *table.columns], *table.reset_index().to_numpy().tolist()]


LAYOUTS = {
    "a column of weightings": [
        [*HEADER, "Basis"],
        *rows(*LIVES, beside=["Lives"]),
        *rows(*AMOUNTS, beside=["Amounts"]),
    ],
    "a column of quantities": [
        [*KEYS, "value", "measure"],
        *(row for name in (*LIVES, *AMOUNTS) for row in rows(name, beside=[name])),
    ],
    "a column for each weighting": [
        [*KEYS, "Number", "Amount", "measure"],
        *rows("deaths", "deaths_amount", beside=["deaths"]),
        *rows("exposure", "exposure_amount", beside=["exposure"]),
    ],
    "two header rows": [["", "", "", "Lives", "", "Amounts", ""], [*HEADER, *HEADER[3:]], *rows(*LIVES, *AMOUNTS)],
    "stacked": [["Lives"], HEADER, *rows(*LIVES), [], ["Amounts"], HEADER, *rows(*AMOUNTS)],
    "sections": [HEADER, ["By lives"], *rows(*LIVES), ["By amounts"], *rows(*AMOUNTS)],
    "amounts first": [["By amounts"], HEADER, *rows(*AMOUNTS), ["By lives"], *rows(*LIVES)],
    "a title in thousands": [
        ["Deaths and exposure, amounts in £000"],
        [*HEADER, "Deaths amount", "Exposure amount"],
        *([*row[:5], row[5] / 1000, row[6] / 1000] for row in rows(*LIVES, *AMOUNTS)),
    ],
    "signs and units": [
        [*HEADER, "Pension ceased", "Pension exposed (£m)"],
        *([*row[:5], f"£{row[5]:,.2f}", row[6] / 1e6] for row in rows(*LIVES, *AMOUNTS)),
    ],
    "a sheet for each weighting": {"Lives": [HEADER, *rows(*LIVES)], "Amounts": [HEADER, *rows(*AMOUNTS)]},
    "a sheet for each quantity": {
        sheet: by_sex_and_year(name)
        for sheet, name in zip(("Deaths", "ETR", "Pensions ceased", "ETR (amounts)"), (*LIVES, *AMOUNTS), strict=True)
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    path = write(tmp_path / ("fund.xlsx" if isinstance(LAYOUTS[layout], dict) else "fund.csv"), LAYOUTS[layout])
    assert assert_has_both(path).populations == ("fund",)


def test_a_file_for_each_weighting(tmp_path):
    files = {"fund_lives.csv": LIVES, "fund_amounts.csv": AMOUNTS}
    data = assert_has_both(*(write(tmp_path / name, [HEADER, *rows(*names)]) for name, names in files.items()))
    assert data.populations == ("fund",)


def test_quantity_names_amounts(tmp_path):
    path = write(tmp_path / "fund.csv", [[*HEADER, "A", "B"], *rows(*LIVES, *AMOUNTS)])
    assert_has_both(path, quantity={"A": "deaths_amount", "B": "exposure_amount"})


def test_quantity_overrules_a_heading(tmp_path):
    path = write(tmp_path / "fund.csv", [[*KEYS, "Pension deaths", "Pension exposure"], *rows(*LIVES)])
    data = read_data(path, quantity={"Pension deaths": "deaths", "Pension exposure": "exposure"}, weighting="lives")
    np.testing.assert_array_equal(data.deaths, cube(FUND, "deaths"))


@pytest.mark.parametrize(
    "table",
    [
        [["ABC Pension Scheme: annuity book"], HEADER, *rows(*LIVES)],
        [[*HEADER, "Pension amount", "Product"], *rows(*LIVES, "exposure_amount", beside=["Annuity"])],
        [[*KEYS, "Amount", "measure"], *rows("deaths", beside=["deaths"]), *rows("exposure", beside=["exposure"])],
        [[*HEADER, "Lives in force", "Number of claims"], *rows(*LIVES, *AMOUNTS)],
        [["Pensions above £10,000"], [*KEYS, "Number of deaths", "Lives exposed"], *rows(*LIVES)],
        *(
            [[title], HEADER, *rows(*LIVES)]
            for title in ("Scheme (assets £500m)", "Pension bands in £000", "High amount")
        ),
        [[*KEYS, "fund$deaths", "fund$exposure"], *rows(*LIVES)],
    ],
)
def test_words_of_money_that_mean_no_amounts(tmp_path, table):
    reading = reading_of(write(tmp_path / "pension_amounts.csv", table))
    assert (reading.data.weighting, reading.data.populations, reading.warnings) == ("lives", ("pension_amounts",), [])
    np.testing.assert_array_equal(reading.data.deaths, cube(FUND, "deaths"))


def test_products_side_by_side_are_populations(tmp_path):
    table = [["", "", "", "Annuities", "", "Term", ""], [*HEADER, *HEADER[3:]], *rows(*LIVES, *LIVES)]
    data = read_data(write(tmp_path / "fund.csv", table))
    assert (data.populations, data.given_counts) == (("Annuities", "Term"), None)


@pytest.mark.parametrize(("heading", "other"), [("population", "Amounts"), ("group", "Annuities")])
def test_lives_and_annuities_may_be_two_populations(heading, other):
    table = pd.concat(FUND[[*KEYS, *LIVES]].assign(**{heading: name}) for name in ("Lives", other))
    data = read_data(table, columns={"group": "population"} if heading == "group" else {})
    assert (set(data.populations), data.given_counts) == ({"Lives", other}, None)


def test_a_unit_of_money_in_a_title_is_none_of_lives(tmp_path):
    table = [["Pensions in thousands of euros"], [*KEYS, *LIVES, *AMOUNTS], *rows(*LIVES, *AMOUNTS)]
    np.testing.assert_array_equal(read_data(write(tmp_path / "fund.csv", table)).deaths, cube(FUND, "deaths"))


@pytest.mark.parametrize(("unit", "size"), [("EUR m", 1e6), ("kEUR", 1e3), ("millions", 1e6), ("£bn", 1e9)])
def test_a_heading_may_give_its_own_unit_of_money(unit, size):
    headed = {"Pension ceased": FUND["deaths_amount"], f"Pension exposed ({unit})": FUND["exposure_amount"] / size}
    rates = cube(FUND, "deaths_amount") / cube(FUND, "exposure_amount")
    np.testing.assert_allclose(read_data(FUND[KEYS].assign(**headed)).rates, rates)


@pytest.mark.parametrize("deaths", ["deaths", "Number of deaths"])
def test_lives_over_amounts_are_warned_of(deaths, caplog):
    read_data(FUND[[*KEYS, "deaths", "exposure_amount"]].rename(columns={"deaths": deaths}))
    assert "only one is headed as an amount" in caplog.text


def test_a_plain_rate_beside_amounts_is_not_taken_for_lives():
    data = read_data(FUND[[*KEYS, *AMOUNTS]].eval("rate = deaths_amount / exposure_amount"))
    assert (data.weighting, data.has_counts) == ("amounts", True)


@pytest.mark.parametrize(
    ("table", "weighting", "says"),
    [
        (FUND[[*KEYS, *AMOUNTS]], "lives", "only by amounts. Give --weighting amounts"),
        (FUND[[*KEYS, *LIVES]].rename(columns={"exposure": "Lives exposed"}), "amounts", "Give --weighting lives"),
        (FUND[[*KEYS, *LIVES, "deaths_amount"]], "amounts", "NAME=exposure_amount"),
        (FUND[[*KEYS, *LIVES]], "pounds", "'lives' or 'amounts'"),
    ],
)
def test_asking_for_what_the_source_lacks(table, weighting, says):
    with pytest.raises(InputError, match=says):
        read_data(table, weighting=weighting)


def test_a_fault_in_the_weighting_that_is_not_chosen_is_only_a_warning(caplog):
    table = FUND[[*KEYS, *LIVES, *AMOUNTS]]
    twice = pd.concat([table, table.head(1).assign(deaths_amount=1)])
    np.testing.assert_array_equal(read_data(twice, weighting="lives").deaths, cube(FUND, "deaths"))
    assert "The amounts were not used" in caplog.text
