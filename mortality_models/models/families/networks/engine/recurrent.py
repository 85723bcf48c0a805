"""Stacked LSTM or GRU layers with a linear output. Both compute what Keras's layers of those names do."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from mortality_models.models.families.networks.engine.fused_layers import fused_layer
from mortality_models.models.families.networks.engine.network import Network, dense
from mortality_models.models.families.networks.engine.stepwise_layers import LstmLayer, gru_layer
from mortality_models.models.families.networks.training_settings import Activation, Cell

# A stack runs as one fused layer, whose work grows with the square of this.
_MOST_FUSED_UNITS = 512


class RecurrentNetwork(Network):
    """Takes windows shaped (year, channel), and `extras` columns that join the last layer's final output."""

    def __init__(
        self,
        seed: int,
        cell: Cell,
        units: Sequence[int],
        activation: Activation,
        *,
        window: tuple[int, int],
        extras: int = 1,
        outputs: int = 1,
        dropout: float = 0.0,
    ) -> None:
        super().__init__(seed)
        years, channels = window
        self.cell, self.activation, self.dropout = cell, activation, dropout
        self.values_per_example = years * (channels + 8 * sum(units)) + outputs
        self.largest_stack = max(min(_MOST_FUSED_UNITS // max(units), self.largest_stack), 1)
        self.layers = [self._add_layer(*sizes) for sizes in zip((channels, *units), units, strict=False)]
        self.output = self.add(np.vstack([self.glorot(units[-1], outputs), np.zeros((extras, outputs))]))
        self.bias = self.add(np.zeros(outputs))

    def __call__(self, *inputs: Tensor, training: bool = False) -> Tensor:
        windows, *extras = inputs
        values = windows.permute(2, 0, 3, 1)
        for weights in self.layers:
            values = self._layer(values, weights)
            if training and self.dropout:
                values = self.dropped(values.transpose(0, 1), self.dropout).transpose(0, 1)
        return dense(torch.cat([values[-1], *(extra.mT for extra in extras)], dim=1), self.output, self.bias).mT

    def start_at_zero(self) -> None:
        self.output.data.zero_()

    def _layer(self, values: Tensor, weights: Tensor) -> Tensor:
        relu = self.activation == "relu"
        # torch's layers have no relu, and on a CPU are slower than ours: see scripts/benchmarks/networks.py.
        if relu or weights.device.type == "cpu":
            return (LstmLayer.apply if self.cell == "lstm" else gru_layer)(values, weights, relu)
        return fused_layer(self.cell, values, weights)

    def _add_layer(self, features: int, units: int) -> Tensor:
        gates, biases = (4, 1) if self.cell == "lstm" else (3, 2)
        recurrent = np.linalg.qr(self.random.normal(size=(gates * units, units)))[0]
        bias = np.zeros((gates, units, biases))
        if self.cell == "lstm":
            bias[2] = 1  # The forget gate starts open.
        weights = np.hstack([self.glorot(gates * units, features), recurrent, bias.reshape(-1, biases)])
        return self.add(weights, decays=np.arange(weights.shape[1]) < features + units)
