"""Smoothing a curve over ages."""

import numpy as np

from mortality_models.data.mortality_data import Array

# Neighbouring ages differ more in childhood than later on: distances are in age + stretch x log(1 + age).
CHILDHOOD_STRETCH = 12.0


def local_lines(ages: Array, bandwidth: float, stretch: float = CHILDHOOD_STRETCH) -> Array:
    """The (age, age) matrix of a local straight line, which unlike a local mean keeps the slope at either end."""
    places = ages + stretch * np.log1p(ages)
    offsets = places - places[:, None]
    near = np.exp(-0.5 * (offsets / bandwidth) ** 2)
    tilt, reach = ((near * offsets**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = near * (reach + 1e-9 - tilt * offsets)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
