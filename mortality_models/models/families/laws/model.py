"""The `law` model."""

from typing import Literal

import numpy as np
from pydantic import Field

from mortality_models.data.log_rates import filled_log_rates
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import FitError, UnsuitableDataError
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.laws.curves import CURVES, Curve
from mortality_models.models.families.laws.fitting import fit_curves
from mortality_models.models.indexed_model import IndexedModel
from mortality_models.models.projector import MIN_PERIODS

# Heligman-Pollard has a term each for childhood, youth and old age, and needs to see all three.
_LAST_CHILD_AGE, _FIRST_OLD_AGE = 5, 50


class Law(IndexedModel):
    """A classical mortality law fitted to each year, with its parameters forecast as indices."""

    formula = "m(x, t) = law(x; parameters(t)), such as A + B exp(C x)"

    law: Literal["gompertz_makeham", "gompertz", "weibull", "de_moivre", "heligman_pollard", "kannisto"] = Field(
        "gompertz_makeham", description="The curve in age"
    )
    from_age: int | None = Field(
        None, ge=0, description="The law's first age, by default the one it suits. Younger ages follow its mean level"
    )

    @property
    def curve(self) -> Curve:
        return CURVES[self.law]

    @property
    def first_age(self) -> int:
        return self.curve.first_age if self.from_age is None else self.from_age

    def check(self, data: MortalityData) -> None:
        ages, needed = data.ages[data.ages >= self.first_age], len(self.curve.parameters) + 1
        if len(ages) < needed:
            raise UnsuitableDataError(
                f"The law {self.law} needs {needed} ages from {self.first_age} up and the data has {len(ages)}. "
                "Give more ages, or lower from_age."
            )
        if self.law == "heligman_pollard" and (ages[0] > _LAST_CHILD_AGE or ages[-1] < _FIRST_OLD_AGE):
            raise UnsuitableDataError(
                f"The law heligman_pollard needs ages {_LAST_CHILD_AGE}-{_FIRST_OLD_AGE} at least and is given "
                f"{ages[0]}-{ages[-1]}. Give more ages, or choose another law."
            )

    def reduce(self, data: MortalityData, context: Context) -> Estimate:
        covered = data.ages >= self.first_age
        inside = data.take(ages=covered)
        present = inside.usable_years[0]
        if present.sum() < MIN_PERIODS or not present[[0, -1]].all():
            raise FitError(
                f"{data.series[0]} has no rates from age {self.first_age} up in {data.years[~present][-1]}. "
                "Lower from_age, or exclude that year."
            )
        found = fit_curves(self.curve, inside, present)
        indices = np.full((found.points.shape[1], len(present)), np.nan)
        indices[:, present] = found.points.T
        curves = self._curves(data, indices, self.curve.limits)
        younger = _lines(curves[:, present].mean(axis=0), filled_log_rates(data)[0][~covered][:, present])
        fitted = _with_younger_ages(curves, younger)
        last = self.curve.textbook(inside.mid_ages, *np.exp(found.points[-1]))
        return Estimate(
            fitted,
            {"indices": indices, "younger": younger},
            n_parameters=found.points.size + younger.size,
            log_likelihood=_poisson_log_likelihood(data, fitted) if data.has_counts else None,
            n_observations=int(data.usable.sum()),
            diagnostics={"converged": found.converged, "last_year": {key: float(last[key]) for key in last}},
            constants={"law_limits": {self.law: self.curve.limits}},
        )

    def expand(self, estimate: Estimate, data: MortalityData, indices: Array, noise: Noise) -> Array:
        limits = estimate.constants["law_limits"][self.law]
        return _with_younger_ages(self._curves(data, indices, limits), estimate.arrays["younger"])

    def _curves(self, data: MortalityData, indices: Array, limits: list[list[float]]) -> Array:
        """Log rates of the law's own ages. A parameter that is forecast past its valid range stays at the edge."""
        logs = indices.swapaxes(-1, -2).clip(*np.log(limits))
        return self.curve.log_rates(data.mid_ages[data.ages >= self.first_age], logs).swapaxes(-1, -2)


def _lines(level: Array, logs: Array) -> Array:
    """Each age's intercept and slope on the law's level. The ridge keeps a slope finite if the level never moves."""
    centred = level - level.mean()
    slopes = logs @ centred / (centred @ centred + 1e-8)
    return np.column_stack([logs.mean(axis=1) - slopes * level.mean(), slopes])


def _with_younger_ages(curves: Array, lines: Array) -> Array:
    return np.concatenate([lines[:, :1] + lines[:, 1:] * curves.mean(axis=-2, keepdims=True), curves], axis=-2)


def _poisson_log_likelihood(data: MortalityData, fitted: Array) -> float:
    from scipy.special import gammaln, xlogy

    deaths, expected = data.deaths[data.usable], (data.exposure * np.exp(fitted))[data.usable]
    return float(np.sum(xlogy(deaths, expected) - expected - gammaln(deaths + 1)))
