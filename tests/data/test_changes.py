from dataclasses import replace

import numpy as np

from mortality_models.data.changes import Changes, changes
from tests.support import simulated_data

DATA = simulated_data(ages=range(60, 70), years=range(1990, 2010), populations=("A", "B"))
NOTHING = Changes([], 0, [], [], [], [])


def test_the_same_cells_in_another_order_or_with_rounding_noise_are_no_change():
    assert changes(DATA, DATA.take([3, 2, 1, 0])) == NOTHING
    assert changes(DATA, replace(DATA, rates=DATA.rates * (1 + 1e-13))) == NOTHING


def test_new_years_are_not_revisions():
    assert changes(DATA.take(years=slice(-2)), DATA) == replace(NOTHING, new_years=[2008, 2009])


def test_a_series_that_catches_up_has_a_new_year():
    lagging = DATA.hide((np.arange(4) == 1)[:, None, None] & (DATA.years == 2009))
    assert changes(lagging, DATA) == replace(NOTHING, new_years=[2009])
    assert changes(DATA, lagging) == replace(NOTHING, lost_years=[2009])


def test_a_cell_counts_once_whether_it_changed_appeared_or_went():
    deaths, exposure, gap = DATA.deaths.copy(), DATA.exposure.copy(), np.zeros(DATA.shape, bool)
    deaths[0, 0, :2] += 1
    exposure[0, 0, 1:3] += 1
    gap[2, 3, 4] = True
    revised = replace(DATA, deaths=deaths, exposure=exposure, rates=deaths / exposure).hide(gap)
    assert changes(DATA, revised) == changes(revised, DATA) == replace(NOTHING, revised_cells=4)


def test_losses_are_named():
    found = changes(DATA, DATA.take([0, 1], slice(1, None), slice(1, -1)))
    assert found == replace(NOTHING, lost_series=list(DATA.series[2:]), lost_years=[1990, 2009], lost_ages=[60])


def test_data_with_nothing_in_common():
    found = changes(DATA, simulated_data(ages=range(10), years=range(1990, 2010), populations=("C",)))
    assert (len(found.lost_series), len(found.new_series), len(found.lost_ages)) == (4, 2, 10)
