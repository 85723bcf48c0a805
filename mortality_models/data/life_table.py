"""Life-table arithmetic on arrays of central death rates whose last axis is age."""

import numpy as np

from mortality_models.data.mortality_data import Array

# Reed and Merrell's allowance for the rise of mortality inside an age group.
_REED_MERRELL = 0.008


def life_expectancies(rates: Array, ages: Array, age_widths: Array) -> Array:
    """The remaining years of life at each age. The last age is taken as open: its rate holds for the rest of life."""
    dying, lived = group_outcomes(rates, age_widths)
    expectancies = lived.copy()
    for age in reversed(range(len(ages) - 1)):
        expectancies[..., age] += (1 - dying[..., age]) * expectancies[..., age + 1]
    return expectancies


def group_outcomes(rates: Array, age_widths: Array) -> tuple[Array, Array]:
    """For one who enters each age group: the probability q of dying in it, and the years lived in it.

    For single ages q = 1 - exp(-m). In the last group q = 1.
    """
    widths = np.append(age_widths[:-1], 1)
    dying = -np.expm1(-widths * rates - _REED_MERRELL * (widths**3 - widths) * rates**2)
    dying[..., -1] = 1
    with np.errstate(divide="ignore", invalid="ignore"):
        return dying, np.where(rates == 0, np.append(widths[:-1], np.inf), dying / rates)


def survivors(dying: Array) -> Array:
    """The share of those at the first age who reach each age."""
    return np.concatenate([np.ones_like(dying[..., :1]), np.cumprod(1 - dying[..., :-1], axis=-1)], axis=-1)
