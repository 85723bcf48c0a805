"""The pension by which steps and sensitivities are measured."""

from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array, Series
from mortality_models.errors import FitError
from mortality_models.life_tables.key_figures import PENSION_AGE, key_figures, pension_age
from mortality_models.models.fit import Fit


class Pension(NamedTuple):
    """1 a year in advance for life, to those of these series who are `age` at the start of `year`."""

    series: list[Series]
    age: int
    year: int
    interest: float

    @classmethod
    def of(cls, fit: Fit, chosen: Array, interest: float) -> Self:
        age = pension_age(fit) if is_old_enough(fit.data) else PENSION_AGE
        return cls([fit.data.series[position] for position in chosen], age, fit.data.last_year + 1, interest)

    def valued(self, fit: Fit) -> Array:
        """The cohort life expectancy and the annuity, shaped (series, 2). NaN if the forecast diverges."""
        with suppress(FitError):
            found = key_figures(fit, self.year, self.interest, age=self.age).by_series
            return found[["cohort_expectancy", "annuity"]].to_numpy()[list(map(fit.data.series.index, self.series))]
        return np.full((len(self.series), 2), np.nan)

    def records(self, values: Array) -> list[dict[str, Any]]:
        pairs = zip(self.series, values.tolist(), strict=True)
        return [one._asdict() | {"cohort_e65": expectancy, "annuity": annuity} for one, (expectancy, annuity) in pairs]

    @property
    def caption(self) -> str:
        return (
            f"Of those aged {self.age} in {self.year}. The annuity pays 1 a year in advance for life, at "
            f"{100 * self.interest:g}% interest."
        )
