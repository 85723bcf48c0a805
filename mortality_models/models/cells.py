"""The part of a simulation that a caller needs. A cohort meets few of a forecast's rates, and paths are dear."""

from dataclasses import dataclass, replace

import numpy as np

from mortality_models.data.mortality_data import Array


@dataclass(frozen=True, eq=False)
class Cells:
    """Positions among the ages and the steps, which broadcast together. Without them: every cell.

    The choice of cells never changes what is drawn for one of them.
    """

    ages: Array | None = None
    steps: Array | None = None
    # Whether series may share their random draws. Each then has its right distribution, and no sum over series has.
    shared_draws: bool = False

    def of(self, grid: Array) -> Array:
        """From an array that broadcasts to (..., age, step)."""
        if self.ages is None or self.steps is None:
            return grid
        ages, steps = self.ages.clip(max=grid.shape[-2] - 1), self.steps.clip(max=grid.shape[-1] - 1)
        return np.ascontiguousarray(grid[..., ages, steps])

    def positions(self, ages: int, steps: int) -> tuple[Array, Array]:
        """The age and the step of each cell, in a grid of this size."""
        age, step = np.indices((ages, steps))
        return self.of(age), self.of(step)

    def later(self, by: int, ages: int, steps: int) -> "Cells":
        """The same cells of a grid of this size, in a forecast that begins so many steps earlier."""
        age, step = self.positions(ages, steps)
        return replace(self, ages=age, steps=step + by) if by else self


EVERY_CELL = Cells()
