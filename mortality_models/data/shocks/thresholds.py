"""How format 2 found shock years. Its stored fits and unfinished sweeps still need the same ones."""

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import covered_years
from mortality_models.data.shocks.standardised import standardised

# The ages that are watched, each with the least rise that counts. A war can hide in the deaths of all ages.
_BANDS = {(0, np.inf): 0.04, (15, 45): 0.25}
# A shock begins so many standard deviations of a yearly change above the trend, and ends within the second number.
_ONSET, _END = 2.5, 1.0
# A reference shows the shared shocks, and among a hundred small areas the usual onset would find some by chance.
_ONSET_BESIDE_A_REFERENCE = 4.0
# Years that give the trend's level, its pace, and the size of a usual change.
_LEVEL_YEARS, _PACE_YEARS, _SCALE_YEARS = 3, (7, 15), 30
# With under six years to go by, a rise must be twice as large.
_FEWEST_YEARS, _ENOUGH_YEARS = 4, 6
# In median changes: about three standard deviations.
_HARD_WINTER = 4.5
# A rise that is still there after four years is the new level. One of over 35% is given eight, as wars take longer.
_LONGEST, _CALAMITY, _LONGEST_CALAMITY = 4, 0.3, 8


def detect(data: MortalityData) -> Array:
    """A mask shaped (series, year). The sexes of a population share their shock years.

    Periods of several years have none: they average a shock away, and are too few to tell what is usual.
    """
    found = np.zeros_like(data.usable_years)
    names = np.array([series.population for series in data.series])
    deviations = np.where(covered_years(data), _ONSET_BESIDE_A_REFERENCE, _ONSET)
    for name in data.populations if data.year_step == 1 else ():
        for (low, high), least in _BANDS.items():
            if (ages := (data.ages >= low) & (data.ages < high)).any():
                levels, _, deaths = standardised(part := data.take(names == name, ages))
                found[names == name] |= _shock_years(levels, part.has_counts / np.sqrt(deaths), least, deviations)
    return found


def _shock_years(levels: Array, noise: Array, least: float, deviations: Array) -> Array:
    shocks, known = np.zeros(len(levels), dtype=bool), np.flatnonzero(np.isfinite(levels))
    # Without its hard winters the trend would lie too low, and ordinary years would then look like shocks.
    in_trend = np.ones(len(levels), dtype=bool)
    # Only a year that rose can begin a shock.
    for position in np.flatnonzero(np.diff(levels[known]) > least / 2) + 1:
        ahead, calm = known[position:], known[:position][in_trend[known[:position]]]
        if shocks[ahead[0]] or len(calm) < _FEWEST_YEARS:
            continue
        scale = max(_usual_change(levels, known[:position][-_SCALE_YEARS:]), np.sqrt(2) * noise[calm[-1]])
        # After a gap in the data the trend is less sure.
        onset = max(least, deviations[ahead[0]] * scale) * np.sqrt(ahead[0] - known[position - 1])
        onset *= 1 + (len(calm) < _ENOUGH_YEARS)
        above = levels[ahead] - _trend(levels, calm, ahead)
        if above[0] > onset:
            # A second rise within a shock is a new one, with its own years to pass in.
            began = np.maximum.accumulate(np.where(np.diff(above, prepend=0) > onset, ahead, 0))
            run = _passing(above, ahead - began, max(least / 2, _END * scale))
            shocks[ahead[: len(run)]] = run
            is_hard_winter = run.sum() == 1 and above[0] < 2 * onset
            in_trend[ahead[: len(run)]] = ~run | is_hard_winter
    return shocks


def _passing(above: Array, elapsed: Array, end: float) -> Array:
    """From a shock's first year, which years belong to it."""
    is_back = above <= end
    has_lasted = (elapsed >= _LONGEST_CALAMITY) | ((elapsed >= _LONGEST) & (above < _CALAMITY))
    if not (is_back | has_lasted).any():
        return np.ones(len(above), dtype=bool)
    length = int((is_back | has_lasted).argmax())
    # What stands out from the level at which it settled was a shock all the same.
    settled = 0 if is_back[length] else max(above[length : length + _LEVEL_YEARS].mean(), 0)
    return np.asarray(above[: length + 1] - settled > (end if is_back[length] else 2 * end))


def _usual_change(levels: Array, years: Array) -> float:
    """The standard deviation of a year's change. A hard winter counts in full, and a calamity as no more than that."""
    changes = np.diff(levels[years]) / np.sqrt(np.diff(years))
    sizes = np.abs(changes - np.median(changes))
    return float(np.sqrt(np.mean(np.minimum(sizes, _HARD_WINTER * np.median(sizes)) ** 2)))


def _trend(levels: Array, calm: Array, ahead: Array) -> Array:
    """A line through the last calm years."""
    recent = calm[-_LEVEL_YEARS:]
    # The slower pace, or improvement that has stalled would look like a shock.
    pace = max(_median_slope(levels, calm[-years:]) for years in _PACE_YEARS)
    return np.asarray(levels[recent].mean() + pace * (ahead - recent.mean()))


def _median_slope(levels: Array, years: Array) -> float:
    first, second = (years[index] for index in np.triu_indices(len(years), 1))
    return float(np.median((levels[second] - levels[first]) / (second - first)))
