"""The values of life tables, with bounds that are quantiles over simulated futures."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array, long_frame
from mortality_models.errors import InputError
from mortality_models.life_tables.lives import Lives
from mortality_models.models.forecast import check_level

# From rates and the source's own q to a value at each age.
Measure = Callable[[Array, Array], Array]
# Is told the stage, and how many of how many steps are done.
Watcher = Callable[[str, int, int], None]

_MOST_PATHS = 100_000
# The simulated values of a measure that are held at once, at four bytes each.
_MOST_VALUES = 200_000_000
# Series times paths, up to which a simulation is over too soon to report on.
_BRIEF = 8000


def check_paths_for_bounds(paths: int, level: float) -> None:
    check_level(level)
    if paths < (needed := int(np.ceil(2 / (1 - level) - 1e-6))):
        raise InputError(f"{paths} paths are too few for bounds at the level {level}. Give {needed} or more.")
    if paths > _MOST_PATHS:
        raise InputError(f"{paths:,} paths are too many: the limit is {_MOST_PATHS:,}. A few thousand are enough.")


def with_bounds(
    lives: Lives, measures: dict[str, Measure], level: float, paths: int, seed: int, watch: Watcher | None = None
) -> dict[str, Array]:
    """Each measure of the point rates, and its quantiles over simulated rates."""
    cells = lives.rates[:, lives.is_uncertain].size
    if cells * paths > _MOST_VALUES:
        raise InputError(
            f"{paths:,} paths of these tables hold {cells * paths:,} values, and the limit is {_MOST_VALUES:,}. "
            f"Give --paths {_MOST_VALUES // cells} or fewer, or choose fewer years."
        )
    batches = lives.simulated(paths, seed, shared_draws=True) if cells else iter(())
    if watch and cells and len(lives.rates) * paths > _BRIEF:
        batches = watched(batches, paths, watch)
    return summarised(lives, measures, [drawn(lives, measures, rates) for rates in batches], level)


def watched(batches: Iterable[Array], paths: int, watch: Watcher) -> Iterator[Array]:
    watch("Simulating paths", done := 0, paths)
    for batch in batches:
        yield batch
        watch("Simulating paths", done := done + len(batch), paths)


def drawn(lives: Lives, measures: dict[str, Measure], rates: Array) -> dict[str, Array]:
    """Each measure of one batch of simulated rates."""
    given = lives.given[:, lives.is_uncertain]
    return {name: measure(rates, given).astype(np.float32) for name, measure in measures.items()}


def summarised(
    lives: Lives, measures: dict[str, Measure], draws: Iterable[dict[str, Array]], level: float
) -> dict[str, Array]:
    values: dict[str, Array] = {}
    for name, measure in measures.items():
        point = measure(lives.rates, lives.given)
        bounds = np.full((2, *point.shape), np.nan)
        if batches := [batch[name] for batch in draws]:
            tails = [0.5 - level / 2, 0.5 + level / 2]
            bounds[:, :, lives.is_uncertain] = np.quantile(np.concatenate(batches), tails, 0, overwrite_input=True)
        values |= {name: point, f"{name}_lower": bounds[0], f"{name}_upper": bounds[1]}
    return values


def frame_of(lives: Lives, ages: Array, columns: dict[str, Array]) -> pd.DataFrame:
    """A row for each table and age that has a life expectancy."""
    by_age = {name: values.swapaxes(1, 2) for name, values in columns.items()}
    table = long_frame(lives.surface.data.series, ages, lives.years, **by_age)
    return table[np.isfinite(table["expectancy"])].reset_index(drop=True)
