from dataclasses import replace

import numpy as np
import pytest

from mortality_models import InputError, create_model
from tests.support import simulated_data

DATA = simulated_data(years=range(1980, 2010), sexes=("female",))
AGE, TIME = DATA.ages[:, None], np.arange(35)
LOGITS = -9 + 0.08 * AGE + TIME * (-0.02 + 1e-4 * (AGE - 60) + 5e-4 * (AGE - 85).clip(0) - 1e-3 * (20 - AGE).clip(0))


def forecast_errors(logits, **settings):
    rates = np.log1p(np.exp(logits))[None]
    fit = create_model("mortality_trend", **settings).fit(replace(DATA, rates=rates[..., :30]))
    return np.abs(fit.log_forecast(5) - np.log(rates[..., 30:]))[0]


def test_the_childhood_term_follows_a_faster_fall_in_childhood():
    assert forecast_errors(LOGITS, child_age=20).max() < 1e-9
    assert forecast_errors(LOGITS).max() > 0.1


def test_a_cohort_effect_ages_with_its_cohort():
    cohort = TIME - AGE == -30
    plain, with_term = (forecast_errors(LOGITS + 0.3 * cohort, child_age=20, cohort=on) for on in (False, True))
    assert plain[cohort[:, 30:]].min() > 0.25
    assert with_term.max() < 0.05


@pytest.mark.parametrize(("ages", "count"), [(slice(None), 5), (slice(55, 90), 3), (slice(20, 50), 2)])
def test_terms_that_the_ages_cannot_show_are_left_out(ages, count):
    fit = create_model("mortality_trend", child_age=20).fit(DATA.take(ages=ages))
    assert len(fit.estimate.parts["A female"].arrays["indices"]) == count


def test_h_is_refused_when_another_forecaster_would_ignore_it():
    with pytest.raises(InputError, match="index replaces"):
        create_model("mortality_trend", index="arima", h=3)
