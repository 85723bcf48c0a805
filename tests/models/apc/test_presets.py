import numpy as np
import pytest

from mortality_models import create_model, read_data
from mortality_models.errors import UnsuitableDataError
from tests.support import simulated_data

DATA = simulated_data(ages=range(60, 80), years=range(1990, 2010), sexes=("male",))


@pytest.mark.parametrize(
    ("name", "parameters", "aic", "bic"),
    [
        ("lee_carter", 119, 29866, 30518),
        ("cbd", 102, 34698, 35257),
        ("apc", 162, 24469, 25357),
        ("renshaw_haberman", 197, 21779, 22859),
        ("m7", 229, 21406, 22661),
        ("plat", 211, 21624, 22780),
    ],
)
def test_published_figures_for_england_and_wales(cli, real_data, name, parameters, aic, bic):
    source = real_data / "published" / "england-wales-males.csv"
    method = ["--set", "method=poisson"] if name == "lee_carter" else []
    settings = [*method, "--set", "link=logit", "--set", "clip=3"]
    found = cli("fit", name, "--data", source, "--ages", "55-89", *settings, "--json").json()
    assert found["n_parameters"] == parameters
    assert found["fit_aic"] == pytest.approx(aic, abs=1)
    assert found["fit_bic"] == pytest.approx(bic, abs=1)


def test_renshaw_haberman_drops_a_cohort_trend_that_runs_away(real_data):
    data = read_data(real_data / "hmd" / "ISL", years="1950-2010", ages="55-89", sexes="female")
    free, auto, none = (create_model("renshaw_haberman", cohort_trend=t).fit(data) for t in ("free", "auto", "none"))
    assert not free.estimate.converged
    assert auto.estimate.converged
    assert auto.estimate.all_diagnostics()["ISL female"]["cohort_trend"] is False
    assert auto.n_parameters == free.n_parameters - 1
    np.testing.assert_array_equal(auto.log_forecast(10), none.log_forecast(10))


def test_clip_leaves_out_the_corners():
    fit = create_model("apc", clip=3).fit(DATA)
    assert fit.estimate.n_observations == 20 * 20 - 2 * (1 + 2 + 3)
    np.testing.assert_allclose(fit.fitted_rates[0, 0, -1], DATA.rates[0, 0, -1], rtol=0.15)


def test_an_age_without_data_lies_between_its_neighbours():
    rates = create_model("plat").fit(DATA.hide((DATA.ages == 70)[:, None])).forecast(5).rates[0]
    assert (rates[9] < rates[10]).all()
    assert (rates[10] < rates[11]).all()


@pytest.mark.parametrize(
    ("name", "settings", "ages", "reason"),
    [
        ("apc", {"clip": 20}, 20, "clip=20 leaves a whole age or year"),
        ("m7", {}, 3, "needs 4 ages"),
        ("cbd", {}, 1, "needs 2 ages"),
    ],
)
def test_too_little_data_is_refused(name, settings, ages, reason):
    with pytest.raises(UnsuitableDataError, match=reason):
        create_model(name, **settings).fit(DATA.take(ages=slice(ages)))
