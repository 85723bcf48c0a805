"""The step that carries the ages on to the end of life."""

from dataclasses import dataclass

import numpy as np

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.old_ages import LAST_AGE
from mortality_models.models.basis.step import Step


@dataclass(frozen=True, eq=False)
class Closure(Step):
    name, title, keys = "closure", "Old ages", ("close_from",)

    # Without it the curve only adds ages, and only to a table that needs them.
    close_from: int | None = None
    last_age: int = LAST_AGE

    def sentence(self, data: MortalityData, *, is_base_table: bool = False) -> str:
        whose, rates = ("the base table", "the base table") if is_base_table else ("the data", "each year's rates")
        end = data.ages[-1] + data.age_widths[-1]
        if not is_old_enough(data):
            return f"No age is added, as {whose} ends too young to tell how long people live."
        if self.close_from is not None and self.close_from <= end:
            return f"Kannisto's curve from age {self.close_from} to {self.last_age}, fitted to {rates}."
        if np.isinf(end):
            return (
                f"As in {whose}, whose open group {data.ages[-1]}+ ends a life table. Kannisto's curve splits that "
                "group if single ages are asked for."
            )
        if data.probabilities and (data.probabilities.closing_widths(data) == 1).all():
            return f"As in {whose}, whose q of 1 at age {end:.0f} ends a life table."
        if end > self.last_age:
            return f"As in {whose}, whose last age ends a life table."
        return (
            f"Kannisto's curve from age {end:.0f} to {self.last_age}, fitted to {rates}, wherever a table goes past "
            f"{whose}'s ages."
        )
