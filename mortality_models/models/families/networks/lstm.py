"""A recurrent network over each age's recent rates."""

from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field, model_validator

from mortality_models.data.mortality_data import Array
from mortality_models.models.families.networks.improvement_model import ImprovementModel
from mortality_models.models.families.networks.scaling import Scaling
from mortality_models.models.families.networks.training_settings import (
    Activation,
    Cell,
    Units,
    limit_weights,
    recurrent_weights,
)

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.improvement_readout import ImprovementNetwork
    from mortality_models.models.families.networks.engine.network import Network


class Lstm(ImprovementModel):
    """One recurrent network for all ages, which reads an age's last years and gives its next."""

    formula = "log m(x, t + 1) = w . [LSTM(log m(x, t - lookback + 1), ..., log m(x, t)), sex] + b"
    layer_settings = ("cell", "units", "activation", "weight_decay")
    improvement_decay = 2.0

    cell: Cell = Field("lstm", description="The kind of recurrent layer")
    units: Units = (20, 5)
    activation: Activation = Field("tanh", description="Of the cells; their gates are always sigmoid")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        limit_weights(self.seeds * recurrent_weights(self.units), "Lower units or seeds")
        return self

    @property
    def years_seen(self) -> int:
        return self.lookback

    def features(self, scaling: Scaling, windows: Array, positions: Array) -> tuple[Array, ...]:
        levels, sex = scaling.window_features(windows)
        if self.target == "levels":
            return levels, sex
        # Changes are lost in the range of levels, so the network is shown them, and the gap to the other series.
        extras = [scaling.changes(windows), scaling.gaps(windows)]
        return np.concatenate([levels, *(extra.reshape(levels.shape) for extra in extras)], axis=-1), sex

    def build(self, scaling: Scaling, seed: int) -> "Network":
        from mortality_models.models.families.networks.engine.recurrent import RecurrentNetwork

        window, outputs = (self.lags(scaling.data), 1 if self.target == "levels" else 3), self.outputs(scaling.data)
        return RecurrentNetwork(seed, self.cell, self.units, self.activation, window=window, outputs=outputs)

    def build_for_improvement(self, scaling: Scaling, blocks: int, years: Array, seed: int) -> "ImprovementNetwork":
        from mortality_models.models.families.networks.engine.improvement_readout import RecurrentImprovement

        return RecurrentImprovement(seed, self.cell, self.units, self.activation, blocks, years)
