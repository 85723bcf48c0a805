from dataclasses import replace

import numpy as np
import pytest

from mortality_models import create_model
from tests.support import simulated_data

DATA = simulated_data(ages=range(40, 90), years=range(1960, 2010))
TIME = np.arange(50)


def with_trends(female, male):
    logs = 0.09 * DATA.ages[:, None] - 10 + np.array([female, male])[:, None, :]
    return replace(DATA, rates=np.exp(logs), deaths=np.exp(logs) * DATA.exposure)


def test_series_stop_drifting_apart_where_lee_carter_lets_them():
    data = with_trends(-0.02 * TIME, -0.01 * TIME)
    gaps = {name: np.diff(create_model(name).fit(data).log_forecast(50), axis=0) for name in ("li_lee", "lee_carter")}
    np.testing.assert_allclose(gaps["lee_carter"][..., -1], 0.99)
    np.testing.assert_allclose(gaps["li_lee"][..., 0], 0.49, atol=0.01)
    assert (np.diff(gaps["li_lee"]) < 0).all()


def test_a_series_that_starts_late_and_ends_early_follows_the_common_trend():
    trend = -0.02 * TIME + 0.1 * np.sin(TIME / 3)
    whole = with_trends(trend, trend + 0.5)
    fit = create_model("li_lee").fit(whole.hide(np.array([False, True])[:, None, None] & ((TIME < 20) | (TIME > 44))))
    np.testing.assert_allclose(np.diff(fit.log_forecast(10), axis=0), 0.5, atol=1e-6)
    assert fit.estimate.diagnostics["variance_explained_by_common_factor"] == pytest.approx(1)


def test_a_single_series_is_lee_carter_with_a_second_factor_that_fades():
    one = DATA.take(series=[0])
    fit = create_model("li_lee").fit(one)
    np.testing.assert_allclose(fit.fitted_rates, create_model("lee_carter", factors=2).fit(one).fitted_rates)
    plain = create_model("lee_carter").fit(one)
    np.testing.assert_allclose(fit.log_forecast(30)[..., -1], plain.log_forecast(30)[..., -1], atol=1e-6)
