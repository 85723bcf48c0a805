"""The ARIMA index forecaster."""

from typing import Literal

import numpy as np
from pydantic import Field

from mortality_models.data.mortality_data import Array
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.indices.arima_fit import ArimaFit, Likelihood, Order, continuation
from mortality_models.models.indices.arma_process import coefficients
from mortality_models.models.indices.base import IndexForecaster, correlation_loadings

_STORED = ("partials", "target", "design", "widths", "trend", "variance")


class Arima(IndexForecaster):
    """An ARIMA model for each index, by exact maximum likelihood, with correlated shocks."""

    name: Literal["arima"] = "arima"
    p: int = Field(0, ge=0, le=10, description="Autoregressive terms")
    d: int = Field(1, ge=0, le=2, description="Times that the index is differenced")
    q: int = Field(1, ge=0, le=10, description="Moving-average terms")
    drift: bool = Field(True, description="Include a linear trend; with d = 2 the index carries its own")

    def estimate(self, indices: Array, context: Context) -> Estimate:
        fits = [Likelihood(index, Order(self.p, self.d, self.q, self.drift)).maximise() for index in indices]
        parts = {f"k{number + 1}": _as_estimate(fit, indices[number]) for number, fit in enumerate(fits)}
        shared = min(len(fit.target) for fit in fits)
        loadings = correlation_loadings(np.array([fit.residuals[-shared:] for fit in fits]))
        totals = {key: sum(fit.criteria[key] for fit in fits) for key in fits[0].criteria}
        return Estimate(
            indices,
            {"loadings": loadings},
            # Like every other model's count, this one leaves out the variances.
            n_parameters=sum(part.n_parameters - 1 for part in parts.values()),
            diagnostics=totals | {"converged": all(fit.converged for fit in fits)},
            parts=parts,
        )

    def project(self, estimate: Estimate, steps: int, noise: Noise) -> Array:
        loadings, paths = estimate.arrays["loadings"], []
        shocks = loadings @ noise.normal(len(loadings), steps=steps)
        trend_shocks = loadings @ noise.normal(len(loadings), steps=2)
        for number, part in enumerate(estimate.parts.values()):
            fit = _from_estimate(part)
            paths.append(continuation(fit, part.fitted, shocks[:, number], trend_shocks[:, number, : len(fit.trend)]))
        return np.stack(paths, axis=1)


def _as_estimate(fit: ArimaFit, index: Array) -> Estimate:
    arrays = {key: np.array(getattr(fit, key)) for key in _STORED} | {"order": np.array(fit.order)}
    diagnostics = {
        "order": list(fit.order[:3]),
        "ar": coefficients(fit.partials[: fit.order.p]),
        "ma": [-value for value in coefficients(fit.partials[fit.order.p :])],
        "trend": fit.trend.tolist(),
        "variance": fit.variance,
    }
    return Estimate(index, arrays, fit.order.n_parameters, diagnostics=diagnostics)


def _from_estimate(part: Estimate) -> ArimaFit:
    stored: dict = {key: part.arrays[key] for key in _STORED}
    return ArimaFit(Order(*part.arrays["order"].tolist()), **stored)
