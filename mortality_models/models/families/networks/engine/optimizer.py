"""torch's fused Adam over a stack of networks, each with a schedule of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

# The function, since the first use of the class Adam imports torch's compiler, which takes seconds in each worker.
from torch.optim.adam import adam

SQUARE_DECAY, EPSILON = 0.99, 1e-8


@dataclass
class LearningRateSchedule:
    """The rate rises for a twentieth of the steps, and falls linearly to zero over `steps_left`, which may be cut."""

    rate: float
    steps_left: int

    def __post_init__(self) -> None:
        self._steps_done, self._warm_up = 0, self.steps_left / 20

    def next_rate(self) -> float:
        self._steps_done += 1
        rate = self.rate * min(self._steps_done / self._warm_up, 1)
        self.rate -= self.rate / self.steps_left
        self.steps_left -= 1
        return rate


class Optimizer:
    """Each network's weights become one row of a matrix, so that its step is one call. RMSprop is Adam with no
    momentum."""

    def __init__(self, tensors: Sequence[Tensor], name: str, networks: int, decay: Tensor | None = None) -> None:
        """`decay` is the weight decay of each of one network's trained numbers."""
        self._decay = decay
        # Above this, decay would push a weight past zero.
        self._highest_rate = 1.0 if decay is None else 1 / float(decay.max())
        self.weights = [tensor for tensor in tensors if tensor.requires_grad]
        rows = torch.cat([weight.detach().reshape(networks, -1) for weight in self.weights], dim=1)
        parts = rows.split([weight.numel() // networks for weight in self.weights], dim=1)
        for weight, part in zip(self.weights, parts, strict=True):
            weight.data = part.view(weight.shape)
        self._momentum = 0.9 if name == "adam" else 0.0
        # For each network: its weights, the running means of their gradients and of the squares, and its steps.
        self._states = [(row, torch.zeros_like(row), torch.zeros_like(row), row.new_zeros(())) for row in rows]

    def step(self, losses: Tensor, rates: Sequence[float | None]) -> None:
        """Takes each network's loss and learning rate. One with no rate sits this step out."""
        parts = torch.autograd.grad(losses.sum(), self.weights, materialize_grads=True)
        gradients = torch.cat([part.reshape(len(rates), -1) for part in parts], dim=1)
        for (row, mean, square, steps), gradient, rate in zip(self._states, gradients, rates, strict=True):
            if rate is not None:
                if self._decay is not None:
                    row.addcmul_(row, self._decay, value=-min(rate, self._highest_rate))
                adam(
                    [row],
                    [gradient],
                    [mean],
                    [square],
                    [],
                    [steps],
                    fused=True,
                    lr=rate,
                    beta1=self._momentum,
                    beta2=SQUARE_DECAY,
                    eps=EPSILON,
                    weight_decay=0.0,
                    amsgrad=False,
                    maximize=False,
                )
