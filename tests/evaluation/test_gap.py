from dataclasses import replace

import numpy as np
import pytest

from mortality_models import InputError, create_model, gap_backtest
from mortality_models.models.families.naive import Naive
from mortality_models.models.names import MODELS
from tests.models.cases import CASES, for_model
from tests.support import simulated_data

DATA = simulated_data(ages=range(0, 100, 5), years=range(1985, 2010), sexes=("male",))
FIRST_CASES = [next(case for case in CASES if case.model == name) for name in MODELS if name != "keras"]


def filled(result):
    return np.concatenate([cells.forecast for _, cells in result.scores.cells_by_age()])


@pytest.mark.parametrize("case", FIRST_CASES, ids=str)
def test_every_model_fills_years_and_ages(case):
    model = create_model(case.model, **case.settings | {"window": None})
    for gap, cells in (({"years": "2001-2003"}, 3 * 20), ({"ages": "60-69"}, 2 * 25)):
        result = gap_backtest(model, for_model(model, DATA), **gap)
        assert len(filled(result)) == cells
        assert np.isfinite(result.scores.overall["mse_log"])


@pytest.mark.parametrize(
    ("gap", "hidden"),
    [
        ({"years": "1990,2001-2002"}, np.isin(DATA.years, [1990, 2001, 2002])),
        ({"ages": 62}, (DATA.ages == 60)[:, None]),
        ({"years": 2001, "ages": "0-9"}, (DATA.ages < 10)[:, None] & (DATA.years == 2001)),
    ],
)
def test_a_model_is_handed_nothing_of_the_hidden_cells(gap, hidden):
    seen = []

    class Spy(Naive):
        def fit(self, data, **options):
            seen.append(data)
            return super().fit(data, **options)

    changed = replace(DATA, **{name: getattr(DATA, name) * (1 + hidden) for name in ("rates", "deaths", "exposure")})
    result, other = (gap_backtest(Spy(), data, **gap) for data in (DATA, changed))
    assert seen[0].fingerprint == seen[1].fingerprint == DATA.hide(hidden).fingerprint
    assert np.array_equal(filled(result), filled(other))
    assert result.scores.overall["mse"] < other.scores.overall["mse"]


def test_an_exact_structure_is_recovered():
    data = replace(DATA, rates=np.exp(-9 + 0.08 * DATA.ages[:, None] - 0.02 * (DATA.years - 1985))[None])
    result = gap_backtest(create_model("lee_carter"), data, years="1995-1999")
    assert list(result.scores.by_year) == list(range(1995, 2000))
    assert max(result.scores.overall["mse_log"], result.interpolation.overall["mse_log"]) < 1e-10


def test_a_series_that_ends_in_the_gap_is_not_scored():
    data = simulated_data(ages=range(60, 90, 5))
    data = data.hide(np.array([True, False])[:, None, None] & (data.years > 1991))
    assert list(gap_backtest(create_model("naive"), data, years="1990-1994").scores.by_series) == ["A male"]


@pytest.mark.parametrize(
    ("gap", "message"),
    [
        ({}, "needs years or ages"),
        ({"years": "2005-"}, "reaches the edge"),
        ({"ages": "0-4"}, "reaches the edge"),
        ({"years": 1900}, "no years in 1900"),
        ({"ages": "old"}, "not a range"),
        ({"years": 2000}, "no observed deaths"),
        ({"years": 1990}, "window of 10 years"),
    ],
)
def test_bad_gaps_are_refused(gap, message):
    with pytest.raises(InputError, match=message):
        gap_backtest(create_model("lee_carter", window=10), DATA.without_years([2000]), **gap)


def test_the_command(cli):
    arguments = ("backtest", "polynomial", "--data", "denmark", "--ages", "50-89", "--gap-years", "1990-1992")
    found = cli(*arguments, "--json").json()
    assert (found["validation"], found["test"], list(found["ks"])) == ({}, {}, ["gap"])
    assert "skill" in found["gap"]
    assert "coverage" not in found["gap"]
    assert found["interpolation"]["mse_log"] > 0
    assert "interpolation" in cli(*arguments).out
    assert cli(*arguments, "--folds", 2).code == 2
