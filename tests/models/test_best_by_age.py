from dataclasses import replace

import numpy as np
import pytest

from mortality_models import FitError, InputError, create_model
from mortality_models.errors import UnsuitableDataError
from tests.support import simulated_data

DATA = simulated_data(ages=range(40), years=range(1970, 2010))
DIVERGING = {"model": "polynomial", "params": {"year_degree": 15}}


def test_each_group_gets_the_member_that_won_the_holdout():
    """Both halves fall until 1999. The younger then stops, which only the hold-out years show."""
    time = np.where(DATA.ages[:, None] < 20, np.minimum(DATA.years, 1999), DATA.years) - 1970
    data = replace(DATA, rates=np.broadcast_to(0.01 * np.exp(-0.02 * time), DATA.shape))
    fit = create_model("best_by_age", members=["naive", "random_walk"], group_width=20).fit(data)
    assert fit.estimate.diagnostics["chosen"] == {"from 0": "1 naive", "from 20": "2 random_walk"}
    naive, walk = (create_model(name).fit(data).log_forecast(5) for name in ("naive", "random_walk"))
    np.testing.assert_array_equal(fit.log_forecast(5), np.concatenate([naive[:, :20], walk[:, 20:]], axis=1))


def test_a_member_that_fails_is_recorded_and_not_chosen():
    estimate = create_model("best_by_age", members=[DIVERGING, "naive"]).fit(DATA).estimate
    assert list(estimate.parts) == ["2 naive"]
    assert "diverged" in estimate.diagnostics["failed"]["1 polynomial"]
    with pytest.raises(FitError, match="Every member failed"):
        create_model("best_by_age", members=[DIVERGING, DIVERGING]).fit(DATA)


def test_a_member_with_too_few_years_before_the_holdout_is_passed_over():
    estimate = create_model("best_by_age", members=["ar_arch", "naive"], window=8).fit(DATA).estimate
    assert "needs 7 years" in estimate.diagnostics["failed"]["1 ar_arch"]


@pytest.mark.parametrize("years", [3, 4])
def test_the_shortest_data_is_fitted_or_refused(years):
    model, data = create_model("best_by_age", members=["naive", "lee_carter"]), DATA.take(years=slice(years))
    if years == 3:
        with pytest.raises(UnsuitableDataError, match="before its hold-out"):
            model.fit(data)
    else:
        assert np.isfinite(model.fit(data).log_forecast(2)).all()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ("naive", "two or more"),
        (["naive", "lee_cartr"], "Did you mean 'lee_carter'"),
        (["naive", {"model": "law", "params": {"lw": "gompertz"}}], "Did you mean 'law'"),
    ],
)
def test_bad_members_are_explained(members, message):
    with pytest.raises(InputError, match=message):
        create_model("best_by_age", members=members)
