"""Actual over expected by lives and by amounts."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import read_data
from mortality_models.data.amounts import with_weighting
from mortality_models.report.figures.reference_figures import Experience, by_age_and_year
from mortality_models.report.page import templates
from tests.funds import AMOUNTS, LIVES, SELECTION, columns, cube, fund

NATION = read_data(columns(fund(), "true_rate"))


def beside_the_truth(table, given, weighting):
    return replace(read_data(columns(table, *given), weighting=weighting), reference=NATION)


@pytest.mark.parametrize("modelled", ["lives", "amounts"])
def test_each_ratio_is_that_of_the_sums_whichever_is_modelled(modelled):
    table = fund()
    data = beside_the_truth(table, LIVES + AMOUNTS, modelled)
    for weighting, (actual, exposure) in (("lives", LIVES), ("amounts", AMOUNTS)):
        expected = (cube(table, exposure) * NATION.rates).sum(axis=(1, 2))
        ratios = Experience.of(with_weighting(data, weighting)).overall
        assert ratios.value == pytest.approx(cube(table, actual).sum(axis=(1, 2)) / expected)


@pytest.mark.parametrize("given", [AMOUNTS, LIVES + AMOUNTS])
def test_intervals_by_amounts_hold_the_true_ratio_as_often_as_they_say(given):
    held = []
    for seed in range(12):
        experience = Experience.of(beside_the_truth(fund(seed), given, "amounts"))
        for panel in by_age_and_year(experience, np.zeros((2, 12), bool)).panels:
            bars = panel.traces[1]
            held += list((bars.y <= 100 * SELECTION) & (bars.upper >= 100 * SELECTION))
    assert 0.92 < np.mean(held) < 0.98


def test_the_page_names_each_weighting_and_calls_equivalent_deaths_so():
    data = beside_the_truth(fund(), LIVES + AMOUNTS, "amounts")
    experiences = [Experience.of(data), Experience.of(with_weighting(data, "lives"))]
    section = {"experiences": experiences, "figures": [], "trend_model": "", "champion_follows": True}
    page = templates().get_template("reference.html").render(section=section)
    assert "<th>Equivalent deaths</th><th>Expected</th><th>Actual over expected, by amounts</th>" in page
    assert "<th>Deaths</th><th>Expected</th><th>Actual over expected, by lives</th>" in page
    assert f"<td>{cube(fund(), 'deaths')[1].sum():,}</td>" in page
