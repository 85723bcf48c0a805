"""Recognise amounts under plain headings by their noise.

Counts of lives depart from a smooth surface too, by wars, heaped ages and odd cohorts, and by more Poisson deviations
the larger the population. So the noise is measured by a contrast in which every effect of age, year or cohort cancels,
and it must be large in small and large cells alike, and as large as the changes from year to year.
"""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData

# Steps in age and year, and the sign: the difference along ages of that along years of that along cohorts.
_CONTRAST = ((0, 0, 1), (1, 0, -1), (0, 1, -1), (2, 1, 1), (1, 2, 1), (2, 2, -1))
_YEARLY_CHANGE = ((0, 0, 1), (0, 1, -1))
_MEDIAN_OF_A_SQUARED_NORMAL = 0.455
_FEWEST_CONTRASTS = 30
# The dispersion of amounts is above ten times their equivalent deaths in a cell, kept within these bounds. That of
# badly recorded national data reaches three times.
_PER_DEATH, _LEAST_DISPERSION = 10, (10, 2000)
# In equivalent deaths a cell: with few, no structure is as large as the noise. With many, any could be taken for it.
_FEW_DEATHS, _MANY_DEATHS = 10, 400
_MOST_YEARLY_CHANGE = 3
_MORE_THAN_MANKIND = 2e10
# A warning alone is given from this share of the least dispersion, or of deaths that are no whole numbers.
_DOUBTFUL, _MOSTLY_FRACTIONS = 0.35, 0.9


class _Noise(NamedTuple):
    # Of the third of the cells with the fewest deaths, of all, and of the third with the most.
    small: float
    usual: float
    large: float
    # The median cell's deaths.
    deaths: float


def judged_by_noise(data: MortalityData) -> tuple[bool, list[str]]:
    """Whether its deaths and exposure are surely amounts, and a warning if they are or may be."""
    noise = _noise(data, _CONTRAST)
    if noise is None or not noise.usual:
        return False, []
    deaths, yearly = noise.deaths / noise.usual, _noise(data, _YEARLY_CHANGE)
    is_random = deaths < _MANY_DEATHS and yearly is not None and yearly.usual < _MOST_YEARLY_CHANGE * noise.usual
    is_vast = np.nansum(data.exposure, axis=1).max() > _MORE_THAN_MANKIND * data.year_step
    margin = min(noise.small, noise.large) / np.clip(_PER_DEATH * deaths, *_LEAST_DISPERSION)
    is_noise = deaths < _FEW_DEATHS or is_random or is_vast
    if is_noise and margin > 1:
        return True, [
            "The deaths are far noisier than counts of lives, so deaths and exposure were taken for amounts, such as "
            "pensions. Confirm that with --weighting amounts, or refuse it with --weighting lives."
        ]
    are_fractions = (data.deaths[data.deaths > 0] % 1 > 0).mean() > _MOSTLY_FRACTIONS
    if (is_noise and margin > _DOUBTFUL) or (are_fractions and deaths < 3 * _FEW_DEATHS):
        return False, [
            f"The deaths are {'fractions' if are_fractions else 'noisier than counts of lives'}, as amounts in "
            "thousands or millions would be, but were taken for lives. Say which they are with --weighting amounts or "
            "--weighting lives."
        ]
    return False, []


def _noise(data: MortalityData, contrast: tuple[tuple[int, int, int], ...]) -> _Noise | None:
    """The variance of log rates over that of Poisson counts. None if there are too few cells to tell."""
    counted = np.where(data.exposure > 0, data.deaths, np.nan)
    if min(data.shape[1:]) < 3 or not (counted > 0).any():
        return None
    # About half a death keeps empty cells in, whatever the unit. The more are empty, the more others hold just one.
    deaths = counted + np.quantile(counted[counted > 0], np.mean(counted[counted >= 0] == 0) / 2) / 2

    def shifted(cells: Array) -> list[Array]:
        ages, years = (size - 2 for size in data.shape[1:])
        return [cells[:, age : age + ages, year : year + years] for age, year, _ in contrast]

    logs = sum(sign * part for (*_, sign), part in zip(contrast, shifted(np.log(deaths / data.exposure)), strict=True))
    sizes = np.mean(shifted(counted), axis=0)
    squares = (np.square(logs) / np.sum(shifted(1 / deaths), axis=0))[sizes > 0] / _MEDIAN_OF_A_SQUARED_NORMAL
    if len(squares) < _FEWEST_CONTRASTS:
        return None
    small, _, large = np.array_split(squares[np.argsort(sizes[sizes > 0])], 3)
    return _Noise(*(float(np.median(cells)) for cells in (small, squares, large, sizes[sizes > 0])))
