from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import ImageColor
from scipy.stats import poisson

from mortality_models import create_model
from mortality_models.data.shock_rule import ShockRule
from mortality_models.report.drawing import colours, lettering
from mortality_models.report.drawing.axes import Axis
from mortality_models.report.drawing.figure import Panel, Trace
from mortality_models.report.drawing.svg import path_of
from mortality_models.report.figures.forecast_figures import fan_charts, improvement
from mortality_models.report.figures.model_figures import parameter_figures
from mortality_models.report.figures.panels import residual_figure, shock_stretches
from mortality_models.report.figures.reference_figures import Experience, Ratios, by_age_and_year
from mortality_models.report.search_summary import importance, searches
from mortality_models.tracking.records import Trial
from tests.support import simulated_data


@settings(deadline=None, derandomize=True, database=None, suppress_health_check=[HealthCheck.too_slow])
@given(st.lists(st.floats(1e-9, 1e9) | st.sampled_from([0, -3, np.nan, np.inf])), st.booleans(), st.integers(4, 7))
def test_an_axis_holds_its_values_and_has_distinct_ticks(values, log, most):
    axis = Axis.around([values], log=log)
    drawable = [value for value in values if np.isfinite(value) and (value > 0 or not log)]
    assert np.all(np.abs(axis.place(drawable) - 0.5) <= 0.5)
    places, labels = zip(*axis.ticks(most), strict=True)
    assert len(set(labels)) == len(labels) <= most
    assert np.all(np.abs(np.array(places) - 0.5) <= 0.5001)


def test_a_line_breaks_where_it_has_no_value_and_a_lone_point_is_a_dot():
    trace = Trace("line", np.arange(5), np.array([1, 10, 0, np.nan, 100]), colours.INK)
    assert path_of(trace, Panel("", Axis(0, 4), Axis(1, 100, log=True))) == "M0 1000l250 -500M1000 0h0"


def test_a_heatmap_has_the_young_at_the_bottom_and_tells_empty_from_missing():
    data = simulated_data([0, 1, 5], range(2000, 2003), sexes=("total",))
    rates = np.array([[[0, np.nan, 1], [1, 1, 1], [2, 1, 0.5]]])
    data = replace(data, rates=rates)
    image = residual_figure("", "", data, np.zeros(data.shape), np.zeros((1, 3), bool)).panels[0].image.convert("RGB")
    assert image.size == (3, 1 + 4 + 4)
    expected = {(0, 8): colours.EMPTY, (1, 8): colours.UNKNOWN, (0, 0): "#9c2423", (2, 0): "#1a4f8f"}
    assert {at: image.getpixel(at) for at in expected} == {at: ImageColor.getrgb(c) for at, c in expected.items()}


def test_the_pace_of_improvement_recovers_a_known_trend_behind_a_shock():
    data, fall = simulated_data(range(60, 70)), np.linspace(3, -1, 10)
    rates = 0.01 * (1 - fall[:, None] / 100) ** np.arange(len(data.years))
    data = replace(data, rates=np.broadcast_to(rates, data.shape)).without_years([2005])
    rates = data.rates * np.where(data.years == data.last_year, 1.3, 1)
    fit = create_model("random_walk").fit(replace(data, rates=rates, shock_rule=ShockRule((data.last_year,))))
    figure = improvement(fit, fit.forecast(50))
    for trace in figure.panels[0].traces:
        assert trace.y == pytest.approx(fall)


def test_a_fan_whose_band_reaches_zero_keeps_its_band_and_its_empty_cells():
    data = simulated_data(size=300, sexes=("female",))
    fit = create_model("lee_carter").fit(data)
    panel = fan_charts(fit, fit.forecast(20)).panels[1]
    band, observed, _ = panel.traces
    assert (observed.y == 0).any()
    assert [len(run) for trace in (band, observed) for run in panel.runs(trace)] == [2 * 20, 30]


def test_a_family_with_pruned_trials_has_importances_from_every_trials_first_fold():
    points = [{"rate": n % 2, "units": n // 8} for n in range(16)]
    trials = [
        Trial("net", n, "lstm", point, point=point, state="pruned", fold_errors=[1.0 + point["rate"]])
        for n, point in enumerate(points)
    ]
    # The later folds are far easier, so mixing the two kinds of score would make `units` matter.
    trials[:6] = [replace(one, state="complete", validation={"mse_log": 0.1}) for one in trials[:6]]
    (family,) = searches(trials, "mse_log", None)
    assert (family.on_first_fold, family.compared) == (True, 16)
    assert {setting.name: setting.importance for setting in family.settings} == {"rate": 1, "units": 0}

    unpruned = [replace(one, state="complete", validation={"mse_log": 1.0 + one.point["units"]}) for one in trials]
    (family,) = searches(unpruned, "mse_log", None)
    assert not family.on_first_fold
    assert {setting.name: setting.importance for setting in family.settings} == {"rate": 0, "units": 1}


def test_importance_finds_the_setting_that_matters_despite_a_wild_trial():
    generator = np.random.default_rng(0)
    rate, kind = generator.uniform(-1, 1, 60), generator.choice(["a", "b", "c"], 60)
    errors = np.r_[1e9, (np.abs(rate) + generator.normal(0, 0.05, 60))[1:]]
    assert importance(rate.tolist(), errors) > 0.5
    assert importance(kind.tolist(), errors) < 0.1
    assert importance(rate[:7].tolist(), errors[:7]) is None
    assert importance([None] * 60, errors) is None


def test_shock_years_are_marked_over_their_whole_periods_and_only_inside_the_panel():
    data = simulated_data(years=range(1950, 2000, 5))
    marks = shock_stretches(data, np.isin(data.years, [1950, 1970, 1975, 1995]))
    assert marks == [(1949.5, 1954.5), (1969.5, 1979.5), (1994.5, 1999.5)]
    assert Panel("", Axis(1959.5, 1979.5), Axis(0, 1), shocks=marks).shock_places == [(0.5, 1)]


def test_the_interval_of_actual_over_expected_is_the_exact_poisson_one():
    ratio, lower, upper = Ratios.of_deaths(np.array([0.0, 12.0]), np.array([4.0, 10.0]))
    assert (ratio.tolist(), lower[0]) == ([0, 1.2], 0)
    tails = poisson.cdf(0, 4 * upper[0]), poisson.cdf(12, 10 * upper[1]), poisson.sf(11, 10 * lower[1])
    assert tails == pytest.approx([0.025] * 3)


def test_actual_over_expected_finds_a_known_ratio_in_the_years_that_the_reference_has():
    nation = simulated_data(range(60, 90), range(1990, 2010), size=1e6)
    book = replace(nation, rates=0.8 * nation.rates, deaths=0.8 * nation.deaths, reference=nation.up_to(2004))
    experience = Experience.of(book)
    assert experience.overall.value == pytest.approx([0.8, 0.8])
    by_age, by_year = (p.traces[-1] for p in by_age_and_year(experience, np.zeros((2, 20), bool)).panels[:2])
    assert (by_age.x.tolist(), by_age.y) == ([62, 67, 72, 77, 82, 87], pytest.approx(80))
    assert by_year.y == pytest.approx([80] * 15 + [np.nan] * 5, nan_ok=True)


@pytest.mark.parametrize(("fonts", "by_code_point"), [([], True), (["STIXGeneral.ttf"], False)])
def test_a_character_outside_the_usual_font_comes_from_another_or_is_named(monkeypatch, fonts, by_code_point):
    folder, rare = Path(matplotlib.get_data_path(), "fonts", "ttf"), "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}"
    monkeypatch.setattr(lettering, "installed_fonts", lambda: [str(folder / font) for font in fonts])
    monkeypatch.setattr(lettering, "_file_with", lettering._file_with.__wrapped__)
    drawn, named, other = (lettering.lettering.__wrapped__(text, 13) for text in (rare, "[U+1D56C]", chr(0x1D56D)))
    assert (drawn.tobytes() == named.tobytes()) == by_code_point
    assert drawn.tobytes() != other.tobytes()


def test_the_b_of_apci_is_each_ages_yearly_change():
    data, pace = simulated_data(range(60, 80), sexes=("male",)), np.linspace(-0.03, -0.01, 20)
    rates = data.rates[..., :1] * np.exp(pace[:, None] * np.arange(len(data.years)))
    fit = create_model("apci").fit(replace(data, rates=rates, deaths=rates * data.exposure))
    panel = parameter_figures(fit)[0].panels[1]
    assert (panel.title, panel.traces[0].y) == ("A male: b(x)", pytest.approx(pace, abs=1e-4))
