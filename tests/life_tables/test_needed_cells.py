"""Tables simulate only the rates that they meet, and many series share their draws. Neither may change a bound."""

from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model, life_table
from mortality_models.life_tables.lives import Cohorts, Periods
from mortality_models.life_tables.surface import Surface
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Noise
from mortality_models.models.families.local_trend.model import LocalTrend
from tests.support import simulated_data, struck

BLEND = {"members": ["local_trend", "polynomial", {"model": "local_trend", "params": {"pooling": 0.5}}, "naive"]}
SINGLE, GROUPED = simulated_data(ages=range(50, 100), years=range(1985, 2010)), simulated_data(ages=range(0, 100, 5))
MANY = simulated_data(ages=range(56, 100, 4), years=range(1985, 2010), populations="ABCDE", size=2e4)


def ending_early(data):
    """The first series lacks the last two years."""
    hidden = np.zeros(data.shape, bool)
    hidden[0, :, -2:] = True
    return data.hide(hidden)


@pytest.mark.parametrize(
    ("model", "settings", "data", "basis"),
    [
        ("lee_carter", {"jump_off": "smoothed"}, SINGLE, {}),
        ("local_trend", {}, SINGLE.without_years([2008, 2009]), {"close_from": 80}),
        ("ensemble", BLEND, ending_early(SINGLE), {"long_term_rate": 0.015}),
        ("li_lee", {}, GROUPED, {}),
        ("local_trend", {}, replace(GROUPED, age_widths=np.r_[GROUPED.age_widths[:-1], np.inf]), {}),
        ("random_walk", {}, struck(SINGLE.take(ages=slice(25)), [2009], 1.4), {}),
    ],
)
def test_lives_meet_the_very_rates_of_whole_paths(model, settings, data, basis):
    fit = create_model(model, **settings).fit(data).steadied().with_basis(**basis)
    for lives in (Cohorts(Surface(data, fit), [1900, 1945, 1970]), Periods(Surface(data, fit), [2000, 2012, 2030])):
        whole = np.concatenate([lives.met_in(batch) for batch in lives.surface.futures(12, 3, shared_draws=False)])
        np.testing.assert_allclose(np.concatenate(list(lives.simulated(12, 3))), whole, rtol=1e-6)


@pytest.mark.parametrize(("model", "settings"), [("local_trend", {}), ("ensemble", BLEND), ("lee_carter", {})])
def test_series_that_share_their_draws_each_keep_their_distribution(model, settings):
    fit = create_model(model, **settings).fit(ending_early(MANY)).steadied()
    joint, shared = (
        np.log(np.concatenate(list(fit.path_batches(20, 3000, cells=Cells(shared_draws=shared_draws)))))
        for shared_draws in (False, True)
    )
    # Single rates, and sums over ages and years, which depend on the correlations.
    for summed in ((), (2,), (3,), (2, 3)):
        np.testing.assert_allclose(shared.sum(summed).std(axis=0), joint.sum(summed).std(axis=0), rtol=0.08)
    assert shared.sum(1).std(axis=0).mean() > 1.1 * joint.sum(1).std(axis=0).mean()


def test_the_bounds_of_many_series_do_not_depend_on_the_other_tables_asked_for():
    fit = create_model("ensemble", **BLEND).fit(MANY).steadied()
    alone, among = (life_table(fit, cohort=born, paths=150) for born in (1950, [1940, 1950, 1960]))
    among = among[among["cohort"] == 1950]
    np.testing.assert_allclose(alone["expectancy_lower"], among["expectancy_lower"], rtol=1e-5)


class Steadier(LocalTrend):
    def project(self, estimate, data, steps, noise):
        return super().project(estimate, data, steps, Noise())


def test_a_subclass_has_the_paths_of_its_own_projection():

    assert not Steadier().fit(SINGLE).projection.deviations(5, Noise(4, 0)).any()


@pytest.mark.parametrize(("data", "shown"), [(MANY, True), (SINGLE, False)])
def test_a_long_simulation_shows_its_progress(data, shown, cli, tmp_path):
    data.to_frame().to_csv(file := tmp_path / "data.csv", index=False)
    done = cli("life-table", "--data", file, "--model", "random_walk", "--cohort", 1950)
    assert done.code == 0
    assert ("Simulating paths: 1,000 of 1,000" in done.err) == shown
