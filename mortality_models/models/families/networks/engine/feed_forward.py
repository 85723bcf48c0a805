"""The deep-and-wide network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mortality_models.data.mortality_data import Array
from mortality_models.models.families.networks.engine.network import ACTIVATIONS, Network, dense, embedded
from mortality_models.models.families.networks.training_settings import Activation

_NORM_EPSILON = 1e-3


class _Norm(NamedTuple):
    gain: Tensor
    shift: Tensor
    mean: Tensor
    variance: Tensor


class _Block(NamedTuple):
    kernel: Tensor
    bias: Tensor
    norm: _Norm | None


class DeepWideNetwork(Network):
    """Takes `numbers` columns, such as the year, then a column of labels for each (labels, size) embedding."""

    def __init__(
        self,
        seed: int,
        embeddings: Sequence[tuple[int, int]],
        units: Sequence[int],
        activation: Activation,
        dropout: float,
        outputs: int,
        *,
        numbers: int = 1,
        normalise: bool = True,
    ) -> None:
        super().__init__(seed)
        self.activate, self.dropout = ACTIVATIONS[activation], dropout
        self.embeddings = [self.add(self.random.uniform(-0.05, 0.05, shape)) for shape in embeddings]
        width = numbers + sum(size for _, size in embeddings)
        self.values_per_example = width + 3 * sum(units) + outputs
        self.blocks = [self._add_block(*sizes, normalise) for sizes in zip((width, *units), units, strict=False)]
        self.output, self.bias = self.add(np.zeros((width + units[-1], outputs))), self.add(np.zeros(outputs))

    def start_from(self, age_profile: Array, *, as_output: bool) -> None:
        """Begin with ages that know their mean rate and their order, which saves most of the training."""
        known = np.column_stack([age_profile, np.linspace(-1, 1, len(age_profile))])[:, : self.embeddings[0].shape[2]]
        self.embeddings[0].data[0, :, :2] = torch.from_numpy(known)
        self.output.data[0, 1] = float(as_output)

    def start_at_zero(self) -> None:
        self.output.data.zero_()

    def __call__(self, *inputs: Tensor, training: bool = False) -> Tensor:
        values = wide = self._embedded(*inputs)
        for block in self.blocks:
            values = self._normalised(self._dense(values, block), block.norm, by_batch=training)
            values = self.dropped(values, self.dropout * training)
        return dense(torch.cat([wide, values], dim=1), self.output, self.bias).mT

    @torch.no_grad()
    def settle(self, *inputs: Tensor) -> None:
        # A running mean over batches is too rough: its error would shift every forecast by several per cent.
        values = self._embedded(*inputs)
        for block in self.blocks:
            values = self._dense(values, block)
            if norm := block.norm:
                norm.mean.copy_(values.mean(dim=2))
                norm.variance.copy_((values - norm.mean[..., None]).square_().mean(dim=2))
            values = self._normalised(values, norm, by_batch=False)

    def _embedded(self, numbers: Tensor, *labels: Tensor) -> Tensor:
        return torch.cat([numbers.mT, *embedded(self.embeddings, labels)], dim=1)

    def _dense(self, values: Tensor, block: _Block) -> Tensor:
        return self.activate(dense(values, block.kernel, block.bias))

    def _normalised(self, values: Tensor, norm: _Norm | None, *, by_batch: bool) -> Tensor:
        """Each unit of each network is a channel of its own."""
        if norm is None:
            return values
        channels, gain, shift = values.flatten(0, 1)[None], norm.gain.flatten(), norm.shift.flatten()
        mean, variance = (None, None) if by_batch else (norm.mean.flatten(), norm.variance.flatten())
        return torch.batch_norm(channels, gain, shift, mean, variance, by_batch, 0, _NORM_EPSILON, False).view_as(
            values
        )

    def _add_block(self, features: int, units: int, normalise: bool) -> _Block:
        zeros, ones = np.zeros(units), np.ones(units)
        kernel, bias = self.add(self.glorot(features, units)), self.add(zeros)
        if not normalise:
            return _Block(kernel, bias, None)
        # A small gain keeps the first steps from throwing the output about.
        gain, shift = self.add(ones / 10), self.add(zeros)
        return _Block(kernel, bias, _Norm(gain, shift, *(self.add(values, trained=False) for values in (zeros, ones))))
