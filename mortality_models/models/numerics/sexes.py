"""Pairing the sexes of each population, and keeping male rates above female ones."""

import numpy as np

from mortality_models.data.mortality_data import Array, Series


def couples(series: tuple[Series, ...]) -> tuple[list[int], list[int]]:
    """The positions of the females and of the males, in the populations that have both."""
    places = {one: number for number, one in enumerate(series)}
    both = [name for name, sex in series if sex == "male" and Series(name, "female") in places]
    return [places[Series(name, "female")] for name in both], [places[Series(name, "male")] for name in both]


def with_sexes_in_order(logs: Array, series: tuple[Series, ...], least: Array, softness: float) -> Array:
    """Log rates shaped (series, age, step). A gap that nears its least is eased off, and each sex moves by half."""
    females, males = couples(series)
    # The margin keeps the order through any rounding.
    lacking = softness * np.logaddexp(0, 0.1 + (least[..., None] - logs[males] + logs[females]) / softness)
    ordered = logs.copy()
    ordered[males] += lacking / 2
    ordered[females] -= lacking / 2
    return ordered
