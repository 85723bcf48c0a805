"""The value of a life annuity, on arrays of central death rates whose last axis is age."""

import numpy as np

from mortality_models.data.life_table import group_outcomes
from mortality_models.data.mortality_data import Array

# The yearly rise of log mortality inside an age group that Reed and Merrell's q assumes.
_RISE = 0.096


def annuities_due(rates: Array, age_widths: Array, interest: float) -> Array:
    """At each age, the present value of 1 paid now and on every later birthday. The last age is taken as open."""
    discount, living = 1 / (1 + interest), 1 - group_outcomes(rates, age_widths)[0]
    values = np.empty_like(living)
    ratio = discount * np.exp(-rates[..., -1])
    values[..., -1] = 1 / np.where(ratio < 1, 1 - ratio, np.nan)
    for age in reversed(range(len(age_widths) - 1)):
        width = int(age_widths[age])
        years = np.arange(width)
        hazard_so_far = np.expm1(_RISE * years) / np.expm1(_RISE * width)
        inside = living[..., age, None] ** hazard_so_far @ discount**years if width > 1 else 1
        values[..., age] = inside + discount**width * living[..., age] * values[..., age + 1]
    return np.where(np.isnan(rates), np.nan, values)
