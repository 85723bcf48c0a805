import runpy

import numpy as np
import pytest
from arch.bootstrap import MCS

from mortality_models.evaluation.confidence_set import in_set, p_values, widening
from tests.support import ROOT


def errors(means, years=20, seed=0):
    return np.array(means) + np.random.default_rng(seed).normal(0, 0.1, (years, len(means)))


def test_a_much_worse_row_falls_out_and_a_near_one_stays():
    assert in_set(p_values(errors([3, 1, 1.01]), 2)).tolist() == [False, True, True]


def test_without_the_widening_it_is_that_of_arch_and_the_same_every_time():
    losses = errors([1.05, 1, 1.02, 1.1])
    plain = MCS(losses, 0.1, 500, 4, bootstrap="circular", seed=0)
    plain.compute()
    found = p_values(losses, 4, resamples=500, corrected=False)
    assert found == pytest.approx(plain.pvalues["Pvalue"].sort_index().to_numpy())
    widened = p_values(losses, 4, resamples=500)
    assert (widened >= found).all() and (widened > found).any()
    assert (widened == p_values(losses, 4, resamples=500)).all()


@pytest.mark.filterwarnings("error")
def test_copies_share_their_original_s_fate_and_change_no_other():
    losses = errors([1, 1.05, 3])
    with_copies = np.column_stack([losses, losses[:, 0], losses[:, 2] * 1.0001])
    assert p_values(with_copies, 2).tolist() == p_values(losses, 2)[[0, 1, 2, 0, 2]].tolist()
    assert p_values(losses[:, [0, 0]], 2).tolist() == [1, 1]
    assert p_values(np.tile([1.0, 2.0, 1.0], (8, 1)), 2).tolist() == [1, 0, 1]


def test_the_widening_fades_as_the_years_hold_more_forecasts():
    assert [widening(years, 10) for years in (10, 20, 380)] == pytest.approx([4.8, 2.9, 1.1])


def test_it_holds_a_best_row_about_as_often_as_it_claims_and_the_plain_set_does_not():
    simulate, random = (
        runpy.run_path(str(ROOT / "scripts/benchmarks/mcs.py"))["yearly_errors"],
        np.random.default_rng(1),
    )
    tables = [simulate(np.array([0, 5, 10]), 10, (8, 0.5), np.ones(6), random) for _ in range(80)]
    plain, widened = (
        np.mean([in_set(p_values(one, 10, resamples=100, corrected=corrected)) for one in tables])
        for corrected in (False, True)
    )
    assert plain < 0.65 and 0.83 < widened < 0.97
