"""The dispersion s of amounts: the variance of an amount that ceased, over its mean.

It is E[pension^2] / E[pension] among those who die. Where the lives are given, each cell's mean pension sets its size,
and what is estimated is how the amounts scatter around the known deaths. Without them, it is how they scatter around a
smooth surface of rates.
"""

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData

# The first years share one estimate. No backtest fits on fewer years or periods than these.
_FIRST_YEARS, _FIRST_PERIODS = 5, 3
# An estimate rests on so many periods, up to its own.
_WINDOW = 12
# The means and standard deviations of normal priors on how log s changes with a year of age and a calendar year.
# Mean pensions hold most of both, so little is left where the lives are given.
_SLOPES, _SLOPES_WITH_LIVES = ((0.0, 0.02), (0.02, 0.04)), ((0.0, 0.0), (0.01, 0.01))
# The square of a few pensions is wild, so a cell with this many equivalent deaths has half of a large cell's weight.
_HALF_WEIGHT_DEATHS = 2.0
# Graduated amounts show no noise. They count as if so many had died.
_MOST_DEATHS = 1e8
_SHARE_WITH_LIVES = 0.9
_ITERATIONS = 16


def dispersion(data: MortalityData) -> Array:
    """In the source's currency and the shape of the data, which must have `given_counts`.

    A year's comes from its own series up to that year, so it holds nothing of its future and no new year revises it.
    """
    given, sizes = data.given_counts, np.full(data.shape, np.nan)
    assert given
    cells = np.array([given.deaths_amount, given.exposure_amount, given.deaths, given.exposure])
    is_known = np.isfinite(cells[0]) & (cells[1] > 0)
    first_periods = max(data.steps_in(_FIRST_YEARS), _FIRST_PERIODS)
    for series in np.flatnonzero(is_known.any(axis=(1, 2))):
        periods = np.flatnonzero(is_known[series].any(axis=0))
        ends = np.maximum(periods, periods[periods < periods[0] + first_periods][-1])
        for end in np.unique(ends):
            window = periods[periods <= end][-_WINDOW:]
            found = _in_window(cells[:, series][..., window], data.mid_ages, data.years[window])
            sizes[series][:, periods[ends == end]] = found[:, np.isin(window, periods[ends == end])]
    return sizes


def _in_window(cells: Array, ages: Array, years: Array) -> Array:
    """For one series. The result and each of the four `cells` are shaped (age, year)."""
    ceased, exposed, deaths, lives = cells
    is_known = np.isfinite(ceased) & (exposed > 0)
    has_lives = is_known & np.isfinite(deaths) & (lives > 0)
    age, year = np.broadcast_arrays(ages[:, None], years)
    if has_lives.sum() >= _SHARE_WITH_LIVES * is_known.sum():
        pension = np.full(exposed.shape, exposed[has_lives].sum() / lives[has_lives].sum())
        np.divide(exposed, lives, out=pension, where=has_lives)
        used = has_lives & (deaths > 0)
        if not ceased[used].any():
            return pension
        relative = _scatter(ceased[used] / pension[used], deaths[used], age, year, used, counts_deaths=True)
        return np.asarray(pension * relative)
    if not ceased[is_known].any():  # So few were exposed that a cell counts as one life.
        return np.full(exposed.shape, exposed[is_known].mean())
    return _scatter(ceased[is_known], exposed[is_known], age, year, is_known, counts_deaths=False)


def _scatter(amounts: Array, base: Array, age: Array, year: Array, used: Array, counts_deaths: bool) -> Array:
    """Fits the amounts of the `used` cells as `base` times a smooth surface, and log s as a plane, in turns.

    If `base` counts the deaths, the residuals lack the noise of their number, which is added.
    """
    age, year = age - np.average(age[used], weights=amounts), year - np.average(year[used], weights=amounts)
    surface, plane = _surface(age[used], year[used], counts_deaths), np.stack([np.ones(age.shape), age, year], axis=-1)
    slopes, deviations = _SLOPES_WITH_LIVES if counts_deaths else _SLOPES
    prior, precision, terms = np.r_[0, slopes], np.r_[0, np.power(deviations, -2.0)], plane[used]
    total = amounts.sum()
    start = base * np.exp(0 if counts_deaths else 0.1 * age[used])
    amounts, start = amounts / total, start / start.sum()
    smooth, logs = (
        np.zeros(surface.shape[1]),
        np.r_[np.log(np.square(amounts - start).sum() + 1 / _MOST_DEATHS), slopes],
    )
    for _ in range(_ITERATIONS):
        fitted, sizes = start * np.exp(surface @ smooth), np.exp(terms @ logs)
        weighted = surface.T * (fitted / sizes)
        covariance = np.linalg.inv(weighted @ surface + np.eye(len(smooth)))
        freedom = (1 - (covariance @ weighted * surface.T).sum(axis=0)).clip(min=1e-6)
        squares = np.square(amounts - fitted) + (freedom * fitted**2 / base if counts_deaths else 0)
        step = covariance @ (surface.T @ ((amounts - fitted) / sizes) - smooth)
        smooth += step / max(np.abs(surface @ step).max() / 2, 1)
        # A gamma regression of the squares, whose means are freedom * fitted * sizes.
        weights = 0.5 / (fitted + _HALF_WEIGHT_DEATHS * sizes)
        seen, expected = weights * squares / sizes, weights * freedom * fitted
        level = seen.sum() / expected.sum() + 1e-12
        information = terms.T * expected @ terms + np.diag(precision)
        logs += np.linalg.solve(information, terms.T @ (seen / level - expected) - precision * (logs - prior))
        logs[0] = np.clip(logs[0] + np.log(level), -np.log(_MOST_DEATHS), 0)
    return np.asarray(total * np.exp(plane @ logs))


def _surface(age: Array, year: Array, counts_deaths: bool) -> Array:
    """The terms of the log surface, each times the standard deviation of its prior."""
    level = np.full(len(age), 3.0)
    if counts_deaths:  # The pension of those who die, over that of all.
        return np.column_stack([level, 0.01 * age, 0.01 * year])
    knots = np.arange(age.min(), age.max() + 8, 8)
    bends, single_years = np.exp(-0.5 * ((age[:, None] - knots) / 8) ** 2), year[:, None] == np.unique(year)
    return np.column_stack([level, 0.04 * age, 0.02 * year, 5e-4 * age * year, 0.2 * bends, 0.05 * single_years])
