"""Weights for an ensemble from its members' validation forecasts, and a score that those weights have not seen."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from mortality_models.data.exposure import balanced_weights
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import calm_part
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.uncertainty import spread_around

_BLOCKS = 4
# Weights fitted freely follow the folds' luck. They are pulled toward equal shares for the members whose error is
# within `_NEAR_BEST` of the least: a squared distance of 1 from those costs this share of the best blend's error.
_SHRINKAGE, _NEAR_BEST = 1.0, 0.05
# A member with less weight, as a mean over ages, is not worth its training time.
_SMALLEST_WEIGHT = 0.05
# Weights are set at ages this far apart, each from the errors within about this distance, and interpolated between.
_AGE_REACH = 15
_ON_RATES = ("mse", "rmse", "nrmse", "mae", "interval_score")


class Blend(NamedTuple):
    ages: Array
    # Shaped (one of `ages`, member) and set on all validation cells: the weights to forecast with.
    weights: Array
    # Each cell made with weights that were set on other years: the forecasts to score.
    held_out: list[FoldForecast]


def blend(data: MortalityData, members: Sequence[Sequence[FoldForecast]], objective: str) -> Blend:
    """`members` holds each member's forecasts of the same folds."""
    by_fold = list(zip(*members, strict=True))
    futures = [forecasts[0].fold.future(data) for forecasts in by_fold]
    blocks = _blocks(futures)
    products = np.zeros((_BLOCKS, len(data.ages), len(members), len(members)))
    for future, forecasts, block in zip(futures, by_fold, blocks, strict=True):
        logs = np.stack([forecast.log_rates for forecast in forecasts], axis=-1)
        errors = _errors(forecasts[0].fold.past(data), future, logs, objective)
        for number in range(_BLOCKS):
            by_age = np.concatenate(errors * (block == number)[..., None], axis=1)
            products[number] += by_age.mT @ by_age
    first, last = data.ages[[0, -1]]
    ages = np.linspace(first, last, 1 + round((last - first) / _AGE_REACH)).round().astype(int)
    nearness = np.exp(-0.5 * ((ages[:, None] - data.ages) / _AGE_REACH) ** 2)
    weights = _weights_by_age(products.sum(axis=0), nearness)
    others = [_weights_by_age(np.delete(products, number, axis=0).sum(axis=0), nearness) for number in range(_BLOCKS)]
    without_block = np.array([[np.interp(data.ages, ages, member) for member in own.T] for own in others]).mT
    held_out = [
        _mix(data, forecasts, without_block[block, np.arange(len(data.ages))[:, None]], weights.mean(axis=0))
        for forecasts, block in zip(by_fold, blocks, strict=True)
    ]
    return Blend(ages, weights, held_out)


def _blocks(futures: Sequence[MortalityData]) -> list[Array]:
    """Each cell's block. Blocks are runs of calendar years, so a year that two folds score is in one block only."""
    years = np.unique(np.concatenate([future.years[future.usable_years.any(axis=0)] for future in futures]))
    blocks = []
    for future in futures:
        if len(years) > 1:
            block = np.searchsorted(years, future.years).clip(max=len(years) - 1) * _BLOCKS // len(years)
        else:
            block = (np.arange(len(future.ages)) % _BLOCKS)[:, None]
        blocks.append(np.broadcast_to(block, future.shape))
    return blocks


def _errors(past: MortalityData, future: MortalityData, log_forecasts: Array, objective: str) -> Array:
    """Shaped (series, age, year, member), with zeros in the cells that are not scored."""
    if objective in _ON_RATES:
        return np.nan_to_num(np.exp(log_forecasts) - future.rates[..., None])
    if objective in ("deviance", "balanced_deviance"):
        # Pearson residuals, whose squares approximate the deviance and count the cells with no deaths.
        rates = np.exp(log_forecasts)
        weight = future.exposure if objective == "deviance" else balanced_weights(past, future)
        precision = weight[..., None] / np.median(rates, axis=-1, keepdims=True)
        return np.nan_to_num((rates - future.rates[..., None]) * np.sqrt(precision))
    return np.nan_to_num(log_forecasts - np.log(np.where(future.rates > 0, future.rates, np.nan))[..., None])


def _weights_by_age(products: Array, nearness: Array) -> Array:
    """`products` has a matrix for each age of the data, and `nearness` a row for each age that gets weights."""
    # Each age's errors count relative to its best member's, or the ages with large errors would speak for all.
    best = products.diagonal(axis1=1, axis2=2).min(axis=1)
    near = np.tensordot(nearness / np.where(best > 0, best, 1), products, axes=1)
    kept, errors = np.arange(products.shape[1]), products.sum(axis=0).diagonal()
    while True:
        is_near_best = errors[kept] <= (1 + _NEAR_BEST) * errors[kept].min()
        found = np.array([_weights(own[np.ix_(kept, kept)], is_near_best / is_near_best.sum()) for own in near])
        means = found.mean(axis=0)
        if means.min() >= _SMALLEST_WEIGHT:
            break
        kept = np.delete(kept, means.argmin())
    weights = np.zeros(near.shape[:2])
    weights[:, kept] = found
    return weights


def _weights(products: Array, prior: Array) -> Array:
    """The non-negative weights, summing to one, with the least squared error and distance from `prior`."""
    best = products.diagonal().min()
    if best <= 0:
        return np.eye(len(products))[products.diagonal().argmin()]
    free = _least_on_the_simplex(products / best)
    # For weights that sum to one, `away` times them is their distance from the prior.
    away = np.eye(len(products)) - prior[:, None]
    return _least_on_the_simplex((products + _SHRINKAGE * (free @ products @ free) * away.T @ away) / best)


def _least_on_the_simplex(matrix: Array) -> Array:
    """Minimising w'Mw there is the same as this least-squares problem, up to the scale of w."""
    from scipy.optimize import nnls

    # Members may repeat each other, which makes the matrix singular.
    factor = np.linalg.cholesky(matrix + 1e-9 * np.diag(matrix.diagonal()))
    weights = nnls(factor.T, np.linalg.solve(factor, np.ones(len(matrix))))[0]
    return np.asarray(weights / weights.sum())


def _mix(data: MortalityData, forecasts: Sequence[FoldForecast], cell_weights: Array, shares: Array) -> FoldForecast:
    def mean(arrays: Iterable[Array]) -> Array:
        return (np.stack(list(arrays), axis=-1) * cell_weights).sum(axis=-1)

    fold, point = forecasts[0].fold, mean(forecast.log_rates for forecast in forecasts)
    # The spread that the fitted ensemble would give, since that is what its errors calibrate.
    spread = spread_around(calm_part(fold.past(data)), point, np.sqrt(mean(f.spread.model**2 for f in forecasts)))
    return FoldForecast(fold, point, spread, round(fmean([forecast.n_parameters for forecast in forecasts], shares)))
