"""A new year is also evidence on how much of the earlier years' excess will last."""

from dataclasses import dataclass

import numpy as np

from mortality_models.data.shocks import Shocks, with_weights_of
from mortality_models.data.shocks.table import weighted_years
from mortality_models.models.fit import Fit

# Of log rates. Less is not worth another fit.
_LEAST_CHANGE = 0.001


@dataclass(frozen=True, order=True)
class RereadYear:
    population: str
    year: int
    excess: float
    # Its weights.
    before: float
    after: float


def reread_fit(old: Fit, new: Fit) -> tuple[Fit, list[RereadYear]]:
    """The old fit, had its years had the weights that the new one gives them, and the years in which that shows."""
    if old.data.shock_rule.years == "none" or old is new:
        return old, []
    shocks = with_weights_of(new.shocks, new.data, old.data)
    if _largest_change(old.shocks, shocks) < _LEAST_CHANGE:
        return old, []
    before, after = ({row[:2]: row for row in weighted_years(one, old.data)} for one in (old.shocks, shocks))
    years = [
        RereadYear(*key, row.excess, *(table[key].weight if key in table else 1.0 for table in (before, after)))
        for key, row in sorted((before | after).items())
    ]
    return old.with_shocks(shocks), [one for one in years if abs(one.after - one.before) >= 0.01]


def _largest_change(before: Shocks, after: Shocks) -> float:
    theirs = _largest_change(before.reference, after.reference) if before.reference and after.reference else 0.0
    change = np.abs(before.weights - after.weights)[:, None] * sum(
        np.abs(one.by_year) for one in (before, after) if one.by_year is not None
    )
    return max(float(change.max()), theirs)
