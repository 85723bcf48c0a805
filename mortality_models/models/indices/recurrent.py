"""An LSTM or GRU that forecasts an index's change from its last changes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mortality_models.data.log_rates import interpolate_rows
from mortality_models.data.mortality_data import Array
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.networks.examples import Examples, windows_before
from mortality_models.models.families.networks.training_settings import (
    Activation,
    Cell,
    Dropout,
    Epochs,
    TrainingSettings,
    Units,
    Years,
    limit_weights,
    recurrent_weights,
)
from mortality_models.models.indices.base import IndexForecaster
from mortality_models.models.numerics.covariance import square_root

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.network import Network


class _Recurrent(TrainingSettings, IndexForecaster):
    """One network serves all of a model's indices. It works on standardised changes, since an index soon leaves the
    range of levels that a network was trained on. Paths feed residual shocks back into it."""

    name: Cell
    lags: Years = Field(5, description="The past changes that the network reads")
    units: Units = (8,)
    activation: Activation = Field("tanh", description="Of the cells; their gates are always sigmoid")
    dropout: Dropout = 0.0
    epochs: Epochs = 60

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        limit_weights(recurrent_weights(self.units), "Lower units")
        return self

    @property
    def is_network(self) -> bool:
        return True

    def estimate(self, indices: Array, context: Context) -> Estimate:
        from mortality_models.models.families.networks.engine.learner import Learner
        from mortality_models.models.families.networks.engine.training import train

        filled = indices.copy()
        interpolate_rows(filled)
        changes, known = np.diff(filled), np.isfinite(np.diff(indices))
        drift, scale = changes.mean(axis=1, keepdims=True), changes.std(axis=1, keepdims=True)
        standard = np.divide(changes - drift, scale, out=np.zeros_like(changes), where=scale > 0)
        # Changes before the first are taken to be average, so that every known change is a target.
        windows = windows_before(np.pad(standard, [(0, 0), (self.lags, 0)]), self.lags)
        examples = Examples.of((self._rows(windows[:-1]),), standard.T.reshape(-1, 1), known.T.reshape(-1, 1) * 1.0)
        network = self._build(context.seed)
        learner = Learner(network, examples, self)
        train([learner], self, context.device)
        residuals = known * (standard - network.predict(examples.inputs).reshape(-1, len(indices)).T)
        arrays = {
            "last": indices[:, -1:],
            "drift": drift,
            "scale": scale,
            "window": windows[-1].copy(),
            "loadings": square_root(residuals @ residuals.T / max(known.sum(axis=1).max() - 1, 1)),
        }
        estimate = Estimate(indices, arrays | network.arrays(), network.size, learning_curve=tuple(learner.curve))
        return replace(estimate, held_out_curve=learner.held_out_curve)

    def project(self, estimate: Estimate, steps: int, noise: Noise) -> Array:
        arrays, (count, years) = estimate.arrays, estimate.fitted.shape
        network = self._build(seed=0).load(arrays)
        shocks = arrays["loadings"] @ noise.normal(count, steps=steps)
        drift_error = arrays["loadings"] @ noise.normal(count, steps=1) / np.sqrt(years - 1)
        standard = np.concatenate([np.tile(arrays["window"], (noise.paths, 1, 1)), shocks], axis=-1)
        for step in range(steps):
            window = standard[..., step : step + self.lags]
            standard[..., step + self.lags] += network.predict([self._rows(window)]).reshape(-1, count)
        changes = arrays["drift"] + arrays["scale"] * (standard[..., self.lags :] + drift_error)
        return arrays["last"] + changes.cumsum(axis=-1)

    def _rows(self, windows: Array) -> Array:
        return windows.reshape(-1, self.lags, 1)

    def _build(self, seed: int) -> "Network":
        from mortality_models.models.families.networks.engine.recurrent import RecurrentNetwork

        window = (self.lags, 1)
        return RecurrentNetwork(
            seed, self.name, self.units, self.activation, window=window, extras=0, dropout=self.dropout
        )


class LstmIndex(_Recurrent):
    """An LSTM forecasts each index's next change from its last changes, recursively."""

    name: Literal["lstm"] = "lstm"


class GruIndex(_Recurrent):
    """A GRU forecasts each index's next change from its last changes, recursively."""

    name: Literal["gru"] = "gru"
