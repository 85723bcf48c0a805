"""A recurrent or deep-and-wide network whose outputs are the terms of `improvement.projected`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from mortality_models.data.mortality_data import Array
from mortality_models.models.families.networks.engine.determinism import repeatable
from mortality_models.models.families.networks.engine.feed_forward import DeepWideNetwork
from mortality_models.models.families.networks.engine.network import Network, as_tensor
from mortality_models.models.families.networks.engine.recurrent import RecurrentNetwork
from mortality_models.models.families.networks.improvement import AGE_CURVES, PACE_SCALE, PACES_IN_A_BLOCK, Inputs
from mortality_models.models.families.networks.training_settings import Activation, Cell

# The recent pace and the cohort's share.
_CORE_OUTPUTS = 2


class ImprovementNetwork(Network):
    """Takes `Inputs`, and gives the change in the log rate at each step.

    The lasting pace is linear in the age curves, and `core` gives the other two terms. All start at zero.
    """

    def __init__(self, core: Network, pace_years: Array) -> None:
        self.core = core
        super().__init__(core.seed)
        self.random, self.tensors, self.decaying = core.random, core.tensors, core.decaying
        self.largest_stack = core.largest_stack
        self.values_per_example = core.values_per_example + 4 * pace_years.shape[1]
        core.start_at_zero()
        self.by_age = self.add(np.zeros((AGE_CURVES, 1)))
        # Weight decay pulls toward one pace and one share for all, which are themselves free.
        self.pace, self.share = (self.add(np.zeros((1, 1)), decays=False) for _ in range(2))
        self._pace_years = pace_years
        self._on_device: dict[torch.device, Tensor] = {}

    def core_inputs(self, paces: Tensor, curves: Tensor, labels: Sequence[Tensor]) -> Sequence[Tensor]:
        raise NotImplementedError

    def __call__(self, *inputs: Tensor, training: bool = False) -> Tensor:
        cohorts, device = inputs[0], inputs[0].device
        if device not in self._on_device:
            self._on_device[device] = as_tensor(PACE_SCALE * self._pace_years, device)
        *paces, share = self._terms(inputs, training)
        return torch.addcmul(torch.cat(paces, dim=2) @ self._on_device[device], share, cohorts)

    @torch.no_grad()
    def terms_of(self, inputs: Inputs) -> Array:
        """For each row: the lasting and the recent yearly change, and the cohort's share."""
        device = self.tensors[0].device
        with repeatable(device.type):
            terms = self._terms([as_tensor(values[None], device) for values in inputs], training=False)
        return torch.cat(terms, dim=2)[0].cpu().double().numpy() * [PACE_SCALE, PACE_SCALE, 1]

    @contextmanager
    def stacked(self, others: Sequence[Network], device: str) -> Iterator[None]:
        with self.core.stacked(others, device):
            yield

    def begin_epoch(self, epoch: int) -> None:
        self.core.begin_epoch(epoch)

    def _terms(self, inputs: Sequence[Tensor], training: bool) -> list[Tensor]:
        _, paces, curves, *labels = inputs
        recent, share = self.core(*self.core_inputs(paces, curves, labels), training=training).split(1, dim=2)
        return [torch.baddbmm(self.pace, curves, self.by_age), recent, self.share + share]


class RecurrentImprovement(ImprovementNetwork):
    """Reads the blocks of years in order. The age joins its last output."""

    def __init__(
        self, seed: int, cell: Cell, units: Sequence[int], activation: Activation, blocks: int, pace_years: Array
    ) -> None:
        window = blocks, PACES_IN_A_BLOCK
        core = RecurrentNetwork(seed, cell, units, activation, window=window, extras=AGE_CURVES, outputs=_CORE_OUTPUTS)
        super().__init__(core, pace_years)

    def core_inputs(self, paces: Tensor, curves: Tensor, labels: Sequence[Tensor]) -> Sequence[Tensor]:
        return [paces, curves]


class DeepWideImprovement(ImprovementNetwork):
    """Reads all blocks and the age side by side, in place of the year."""

    def __init__(
        self,
        seed: int,
        embeddings: Sequence[tuple[int, int]],
        units: Sequence[int],
        activation: Activation,
        dropout: float,
        blocks: int,
        pace_years: Array,
    ) -> None:
        numbers = PACES_IN_A_BLOCK * blocks + AGE_CURVES
        # Batch normalisation would undo the decay of the weights before it.
        core = DeepWideNetwork(
            seed, embeddings, units, activation, dropout, _CORE_OUTPUTS, numbers=numbers, normalise=False
        )
        super().__init__(core, pace_years)

    def core_inputs(self, paces: Tensor, curves: Tensor, labels: Sequence[Tensor]) -> Sequence[Tensor]:
        return [torch.cat([paces.flatten(2), curves], dim=2), *labels]
