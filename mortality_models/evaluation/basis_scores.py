"""Scoring a model's stored backtest forecasts as they would have been handed over."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean

import numpy as np

from mortality_models.data.life_table import survivors
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import calm_part, shocks_of
from mortality_models.evaluation.metrics import INTERVAL_METRICS, METRICS
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast, score
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.basis import Basis
from mortality_models.models.basis.closure import Closure
from mortality_models.models.basis.table import Table
from mortality_models.models.fit import Fit


def scores_on_basis(fit: Fit, data: MortalityData, by_seed: Sequence[list[FoldForecast]]) -> dict[str, float]:
    """Means over the seeds. Whatever the fit's basis estimates, it estimates from each fold's past.

    A base table is of other lives than the data's, and is left out. So is its closure.
    """
    basis = replace(fit.basis.without(BaseTable, Closure) if fit.basis.step(BaseTable) else fit.basis, replaced=None)

    @cache
    def basis_at(fold: Fold) -> Basis:
        return basis.refitted(calm_part(past := fold.past(data)), shocks_of(past))

    def handed_over(forecast: FoldForecast) -> FoldForecast:
        past, steps = forecast.fold.past(data), forecast.fold.steps
        # A trial stores its projection together with the shock's tail.
        own = forecast.log_rates - shocks_of(past).fading(steps)
        projection = replace(fit.projection, data=past, calm=calm_part(past), stored=own)
        return replace(forecast, log_rates=np.log(_at_data_ages(Table(projection, basis_at(forecast.fold), steps))))

    metrics = [name for name in METRICS if name not in INTERVAL_METRICS]
    found = [score(data, list(map(handed_over, forecasts)), metrics).overall for forecasts in by_seed]
    return {name: fmean(own[name] for own in found) for name in found[0] if all(name in own for own in found)}


def _at_data_ages(table: Table) -> Array:
    """Each of the data's age groups that the closure replaces gets the life table's central rate."""
    data, kept, ages = table.ages.data, table.ages.kept, table.rules.ages[:, None]
    dying, lived = table.rules.outcomes(table.rates)
    alive, inside = survivors(dying), (ages >= data.ages[kept:]) & (ages < (data.ages + data.age_widths)[kept:])
    replaced = (alive * dying) @ inside / ((alive * lived) @ inside)
    return np.concatenate([table.rates[..., :kept], replaced], axis=-1).swapaxes(1, 2)
