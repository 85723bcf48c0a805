"""The step that carries the ages on to the end of life."""

from dataclasses import dataclass

import numpy as np

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.old_ages import LAST_AGE
from mortality_models.models.basis.step import Step


@dataclass(frozen=True, eq=False)
class Closure(Step):
    name, title, keys = "closure", "Old ages", ("close_from",)

    # Without it the curve only adds ages, and only to a table that needs them.
    close_from: int | None = None
    last_age: int = LAST_AGE

    def sentence(self, data: MortalityData) -> str:
        if self.close_from is not None:
            return f"Kannisto's curve from age {self.close_from} to {self.last_age}, fitted to each year's rates."
        if np.isinf(data.age_widths[-1]):
            return (
                f"As in the data, whose open group {data.ages[-1]}+ ends a life table. Kannisto's curve splits that "
                "group if single ages are asked for."
            )
        return (
            f"Kannisto's curve from age {data.ages[-1] + data.age_widths[-1]:.0f} to {self.last_age}, fitted to each "
            "year's rates, wherever a table goes past the data's ages."
        )
