"""Where the data is cut: rolling validation origins, and the held-back test years."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import shocks_of
from mortality_models.errors import InputError
from mortality_models.models.projector import MIN_PERIODS
from mortality_models.settings import Settings

MIN_TRAINING_YEARS = 8
# A reference supplies the trend, so the data has only to give a level.
_MIN_YEARS_WITH_A_REFERENCE = 5


@dataclass(frozen=True)
class Fold:
    """A model is fitted on the first `start` periods and forecasts the next `steps`."""

    start: int
    steps: int

    def series(self, data: MortalityData) -> Array:
        """The series that take part: those with enough of a past to be fitted."""
        return data.usable_years[:, : self.start].sum(axis=1) >= _min_periods(data)

    def past(self, data: MortalityData) -> MortalityData:
        return _cut(self, data).past

    def observed(self, data: MortalityData) -> MortalityData:
        """The years that are forecast, shock years included."""
        return _cut(self, data).observed

    def future(self, data: MortalityData) -> MortalityData:
        """The cells that are scored: those of `observed` outside shock years, unless that leaves none."""
        return _cut(self, data).calm if self.has_calm_years(data) else self.observed(data)

    def has_calm_years(self, data: MortalityData) -> bool:
        return bool((_cut(self, data).calm.rates > 0).any())

    def origin(self, data: MortalityData) -> int:
        """The last calendar year that the model sees."""
        return int(data.years[self.start]) - 1


class _Cut(NamedTuple):
    past: MortalityData
    observed: MortalityData
    calm: MortalityData


# Every trial of a sweep gets the same objects, and so shares whatever is worked out from them.
@lru_cache(maxsize=16)
def _cut(fold: Fold, data: MortalityData) -> _Cut:
    known = data.take(series=fold.series(data), years=slice(fold.start + fold.steps))
    observed = replace(known.take(years=slice(fold.start, None)), reference=None, shock_rule=ShockRule())
    # Found from the years up to the fold's end, so that the test years change no validation score.
    shocks = shocks_of(known).years[:, None, fold.start :]
    return _Cut(known.take(years=slice(fold.start)), observed, observed.hide(shocks) if shocks.any() else observed)


class BacktestPlan(Settings):
    """Where a backtest cuts the data. Lengths are in years, and round up to whole periods.

    Args:
        horizon: The years that each fold forecasts.
        folds: The number of validation folds.
        step: The years between their origins.
        test_years: The last years, held back from validation. With 0 there is no test.

    Example:
        >>> backtest(create_model("naive"), read_data("denmark"), BacktestPlan(horizon=5, test_years=0))
    """

    horizon: int = Field(10, ge=1)
    folds: int = Field(3, ge=1)
    step: int = Field(5, ge=1)
    test_years: int = Field(10, ge=0)

    def validation_folds(self, data: MortalityData) -> list[Fold]:
        """Oldest first. The last one ends where the test years begin. A fold with nothing to score is left out."""
        steps, stride = data.steps_in(self.horizon), data.steps_in(self.step)
        last = len(data.years) - data.steps_in(self.test_years) - steps
        first = last - stride * (self.folds - 1)
        if first < _min_periods(data) or not Fold(first, steps).series(data).any():
            needed = (len(data.years) - first + _min_periods(data)) * data.year_step
            present = np.count_nonzero(data.usable.any(axis=(0, 1))) * data.year_step
            raise InputError(
                f"The backtest needs {needed} years ({_min_periods(data) * data.year_step} to fit, {self.folds} folds "
                f"of {self.horizon} years, {self.step} apart, and {self.test_years} test years) but the data has "
                f"{present} ({data.years[0]}-{data.last_year}). Lower horizon, folds, step or test_years, "
                "or give more years."
            )
        folds = [Fold(start, steps) for start in range(first, last + 1, stride)]
        return _with_deaths(folds, data, "validation")

    def test_fold(self, data: MortalityData) -> Fold | None:
        steps = data.steps_in(self.test_years)
        return _with_deaths([Fold(len(data.years) - steps, steps)], data, "test")[0] if steps else None


def _min_periods(data: MortalityData) -> int:
    return max(data.steps_in(_MIN_YEARS_WITH_A_REFERENCE if data.reference else MIN_TRAINING_YEARS), MIN_PERIODS)


def _with_deaths(folds: list[Fold], data: MortalityData, what: str) -> list[Fold]:
    scorable = [fold for fold in folds if (fold.future(data).rates > 0).any()]
    if not scorable:
        raise InputError(
            f"The {what} years from {data.years[folds[0].start]} are all missing or excluded, so nothing can be "
            "scored. Change horizon or test_years, or exclude fewer years."
        )
    return [fold for fold in scorable if fold.has_calm_years(data)] or scorable
