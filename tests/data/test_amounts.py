"""Data by amounts reaches the models as equivalent deaths, whatever the currency and without its future."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model, load_fit, read_data
from mortality_models.data.changes import changes, same_cells
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError
from mortality_models.search.experiment import load_experiment
from mortality_models.workflows.hand_over.about import about_data
from mortality_models.workflows.sweep.python_objects import InMemory
from tests.funds import AMOUNTS, LIVES, columns, cube, fund, under_plain_headings
from tests.support import REAL_DATA, simulated_data, struck

FUND = fund()
BOTH = columns(FUND, *LIVES, *AMOUNTS)
with_and_without_lives = pytest.mark.parametrize("table", [BOTH, columns(FUND, *AMOUNTS)], ids=["both", "amounts"])


def by_amounts(table, **options):
    return read_data(table, weighting="amounts", **options)


def test_both_and_no_choice_is_by_lives_with_their_fingerprint(caplog):
    data = read_data(BOTH)
    assert "the rates are by lives" in caplog.text
    assert (data.weighting, data.fingerprint) == ("lives", read_data(columns(FUND, *LIVES)).fingerprint)


def test_amounts_alone_are_used(caplog):
    data = read_data(columns(FUND, *AMOUNTS))
    assert "the rates are by amounts" in caplog.text
    np.testing.assert_allclose(data.rates, cube(FUND, "deaths_amount") / cube(FUND, "exposure_amount"))
    np.testing.assert_allclose(data.deaths / data.exposure, data.rates)
    assert data.fingerprint == by_amounts(under_plain_headings(FUND)).fingerprint


@pytest.mark.parametrize("given", [AMOUNTS, LIVES + AMOUNTS])
def test_the_dispersion_follows_pensions_over_years_and_ages(given):
    ratios = []
    for seed in range(5):
        table = fund(seed, years=20, growth=0.05)
        sizes = cube(table, "exposure_amount") / by_amounts(columns(table, *given)).exposure
        ratios.append(sizes / cube(table, "dispersion"))
    corners = np.mean(ratios, axis=(0, 1))[np.ix_([5, 28], [2, 19])]
    np.testing.assert_allclose(corners, 1, atol=0.2)


@with_and_without_lives
@pytest.mark.parametrize("unit", [1e-6, 1 / 30_000, 1e9])
def test_nothing_depends_on_the_currency_unit(table, unit, tmp_path):
    table.assign(**{name: table[name] * unit for name in AMOUNTS}).to_csv(tmp_path / "fund.csv", index=False)
    data, rescaled = by_amounts(table), by_amounts(tmp_path / "fund.csv")
    np.testing.assert_allclose(rescaled.deaths, data.deaths, rtol=1e-11)
    assert same_cells(data, rescaled)
    assert rescaled.fingerprint == data.fingerprint


@with_and_without_lives
def test_a_new_year_revises_nothing(table):
    found = changes(by_amounts(table.query("year <= 2004")), by_amounts(table))
    assert (found.new_years, found.revised_cells) == (list(range(2005, 2012)), 0)


@with_and_without_lives
def test_what_is_not_chosen_does_not_matter(table):
    chosen = by_amounts(table, years="2003-2010", sexes="male", exclude_years=2005)
    cut = by_amounts(table.query("2003 <= year <= 2010 and year != 2005 and sex == 'male'"))
    np.testing.assert_allclose(chosen.exposure, cut.exposure, rtol=1e-12)
    assert np.isnan(chosen.given_counts.deaths_amount[..., 2]).all()


def test_the_total_of_the_sexes_adds_up_money():
    total = by_amounts(BOTH, sexes="total")
    ceased, exposed = (cube(FUND, name).sum(axis=0) for name in AMOUNTS)
    np.testing.assert_allclose(total.deaths[0] / total.exposure[0], ceased / exposed)
    np.testing.assert_array_equal(total.given_counts.deaths[0], cube(FUND, "deaths").sum(axis=0))


@pytest.mark.parametrize(
    "table",
    [
        fund(lives=15),
        FUND.query("year == 2000 and age == 80"),
        FUND.assign(**{name: FUND[name] * (FUND["year"] > 2005) for name in ("deaths", "deaths_amount")}),
        FUND.assign(deaths_amount=FUND["exposure_amount"] * FUND["true_rate"]),
        FUND.assign(exposure=FUND["exposure"].where(FUND["year"] > 2005)),
    ],
    ids=["tiny", "one cell", "no early deaths", "no noise", "late lives"],
)
@pytest.mark.parametrize("given", [AMOUNTS, LIVES + AMOUNTS])
def test_thin_data_has_equivalent_deaths(table, given):
    data = by_amounts(columns(table, *given))
    assert data.has_counts
    assert (data.exposure[data.usable] > 0).all()


@pytest.mark.parametrize("lives", [300, 10_000, 300_000])
def test_amounts_under_plain_headings_are_recognised_and_can_be_refused(lives, caplog):
    table = fund(lives=lives)
    assert (read_data(columns(table, *LIVES)).weighting, caplog.text) == ("lives", "")
    plain = under_plain_headings(table)
    assert read_data(plain).fingerprint == by_amounts(plain).fingerprint
    assert "refuse it with --weighting lives" in caplog.text
    np.testing.assert_array_equal(read_data(plain, weighting="lives").deaths, cube(table, "deaths_amount"))


@pytest.mark.parametrize("unit", [30_000, 1e6])
def test_amounts_that_are_no_noisier_than_lives_get_a_warning(unit, caplog):
    assert read_data(under_plain_headings(FUND, unit)).weighting == "lives"
    assert "--weighting amounts" in caplog.text


def test_a_vast_nation_with_a_war_and_heaped_ages_and_cohorts_is_by_lives(caplog):
    nation = struck(simulated_data(range(20, 80), range(1960, 1975), size=1e7), [1965, 1966, 1968], 3)
    heaps = (1 + (nation.ages[:, None] % 5 == 0)) * (1 + ((nation.years - nation.ages[:, None]) % 5 == 0) / 2)
    assert read_data(replace(nation, deaths=nation.deaths * heaps).to_frame().drop(columns="rate")).weighting == "lives"
    assert "--weighting" not in caplog.text


@pytest.mark.skipif(not REAL_DATA.is_dir(), reason="needs real data")
@pytest.mark.parametrize(
    ("country", "choice"),
    [("FRATNP", {"years": "1912-1921", "ages": "18-45"}), ("ITA", {"years": "-1900"}), ("ISL", {})],
)
def test_real_nations_under_plain_headings_are_by_lives(country, choice, caplog):
    assert read_data(read_data(REAL_DATA / "hmd" / country, **choice).to_frame()).weighting == "lives"
    assert "--weighting" not in caplog.text


def test_the_weighting_is_not_the_references():
    nation = columns(fund(1, lives=1e5), *LIVES)
    assert by_amounts(BOTH, reference=nation).reference.fingerprint == read_data(nation).fingerprint


@pytest.mark.parametrize("weighting", ["lives", "amounts"])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_convert_loses_neither_weighting(cli, tmp_path, weighting, suffix):
    table, out = BOTH.query("year < 2003"), tmp_path / f"out.{suffix}"
    table.to_csv(tmp_path / "fund.csv", index=False)
    assert cli("data", "convert", tmp_path / "fund.csv", "--weighting", weighting, "--out", out).code == 0
    for chosen in ("lives", "amounts"):
        assert read_data(out, weighting=chosen).fingerprint == read_data(table, weighting=chosen).fingerprint


@with_and_without_lives
def test_data_in_memory_reads_back_as_itself(table):
    data = by_amounts(table)
    assert read_data(data).fingerprint == data.fingerprint


def test_rates_alone_may_be_by_amounts(caplog):
    data = by_amounts(columns(FUND, "true_rate"))
    assert (read_data(data).weighting, read_data(data).fingerprint) == ("amounts", data.fingerprint)
    titled = read_data(columns(FUND).assign(**{"rate (amounts)": FUND["true_rate"]}))
    plain = read_data(columns(FUND, "true_rate"))
    assert (titled.weighting, titled.fingerprint, caplog.text) == ("amounts", plain.fingerprint, "")


def test_a_saved_fit_keeps_both_weightings_and_one_without_them_is_by_lives(tmp_path):
    fit = create_model("lee_carter").fit(by_amounts(BOTH))
    fit.save(tmp_path)
    loaded = load_fit(tmp_path).data
    assert (loaded.weighting, loaded.fingerprint) == ("amounts", fit.data.fingerprint)
    np.testing.assert_array_equal(loaded.given_counts.deaths, cube(FUND, "deaths"))
    saved = json.loads((tmp_path / "fit.json").read_text())
    del saved["data"]["weighting"], saved["data"]["given_counts"]
    (tmp_path / "fit.json").write_text(json.dumps(saved))
    assert load_fit(tmp_path).data.weighting == "lives"


def test_a_new_source_keeps_the_weighting():
    assert DataSpec(source="old.csv", weighting="amounts").overridden({"source": "new.csv"}).weighting == "amounts"


def test_a_sweep_chooses_the_weighting_of_data_that_has_been_read():
    def chosen(data):
        memory = InMemory()
        options = memory.taken_from({"source": data, "weighting": "amounts", "years": "2002-"})
        return memory.read(load_experiment("quickstart", options), shocks_named=False)[1]

    assert chosen(read_data(BOTH)).fingerprint == by_amounts(BOTH, years="2002-").fingerprint
    with pytest.raises(InputError, match="holds no amounts"):
        chosen(read_data(columns(FUND, *LIVES)))


def test_labels_say_the_weighting(cli, tmp_path):
    path, data = tmp_path / "fund.csv", by_amounts(BOTH)
    BOTH.to_csv(path, index=False)
    inspected = " ".join(cli("data", "inspect", path, "--weighting", "amounts").out.split())
    assert "Quantity amounts ceased and exposed Weighting amounts" in inspected
    assert f"{data.deaths.sum():,.0f} equivalent deaths" in inspected
    assert about_data(data, [])["Weighting"] == "amounts"
    for weighting, flags in (("lives", []), ("amounts", ["--weighting", "amounts"])):
        out = tmp_path / f"{weighting}.yaml"
        assert f"by {weighting}." in cli("init", "--data", path, "--out", out, *flags).out
        assert load_experiment(out).data.weighting == weighting
