"""What the training loop and the models need of a network."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

import numpy as np
import torch
from torch import Tensor

from mortality_models.data.mortality_data import Array
from mortality_models.models.families.networks.engine.determinism import repeatable

ACTIVATIONS = {"relu": torch.relu, "tanh": torch.tanh}
# A CPU is fastest on what fits its cache, and a GPU on few large calls.
_VALUES_AT_ONCE_ON_CPU, _VALUES_AT_ONCE_ON_GPU = 2**20, 2**26
_MASKS_KEPT = 8


class Network:
    """A function of its `tensors`. All its randomness comes from its seed, and is the same on every device.

    The first axis of its tensors, inputs and outputs counts networks. It has the length 1 except while `stacked`.
    """

    largest_stack = 64
    # About how many numbers one example gives rise to on its way through.
    values_per_example = 1000
    # The examples that its statistics are taken from before each check.
    settling_rows = 1024

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        # Trained weights, and statistics that are stored but not trained.
        self.tensors: list[Tensor] = []
        # For each trained tensor: which of its numbers weight decay applies to.
        self.decaying: list[Array] = []
        self.seed, self._stacked_seeds = seed, [seed]
        self._masks: dict[tuple[int, float], Tensor] = {}
        self.begin_epoch(0)

    def __call__(self, *inputs: Tensor, training: bool = False) -> Tensor:
        """From inputs shaped (network, example, ...) to outputs shaped (network, example, output)."""
        raise NotImplementedError

    def start_at_zero(self) -> None:
        """Make every output exactly zero, in a way that training can undo."""
        raise NotImplementedError

    def settle(self, *inputs: Tensor) -> None:
        """Bring any statistics up to date with the weights, before the network is scored or stored."""

    def penalty(self) -> Tensor | None:
        """What the last training call adds to the loss."""
        return None

    @property
    def size(self) -> int:
        return sum(tensor.numel() for tensor in self.tensors)

    @property
    def has_statistics(self) -> bool:
        return not all(tensor.requires_grad for tensor in self.tensors)

    def add(self, values: Array, *, trained: bool = True, decays: Array | bool = True) -> Tensor:
        self.decaying += [np.broadcast_to(decays, values.shape).ravel()] * trained
        self.tensors.append(torch.tensor(values[None], dtype=torch.float32).contiguous().requires_grad_(trained))
        return self.tensors[-1]

    def glorot(self, rows: int, columns: int) -> Array:
        return self.random.uniform(-1, 1, (rows, columns)) * np.sqrt(6 / (rows + columns))

    @contextmanager
    def stacked(self, others: Sequence["Network"], device: str) -> Iterator[None]:
        """Meanwhile this network computes itself and the `others` at once. Then each has its own tensors back."""
        networks = [self, *others]
        for own, *rest in zip(*(network.tensors for network in networks), strict=True):
            own.data = (torch.cat([own, *rest]) if rest else own).detach().to(device)
        self._stacked_seeds = [network.seed for network in networks]
        yield
        self._stacked_seeds, self._masks = [self.seed], {}
        for tensors in zip(*(network.tensors for network in networks), strict=True) if others else ():
            for tensor, part in zip(tensors, tensors[0].detach().split(1), strict=True):
                tensor.data = part

    def begin_epoch(self, epoch: int) -> None:
        # So a network's dropout does not depend on how many steps the others in its stack take.
        self._mask_starts = np.random.default_rng(epoch)

    def dropped(self, values: Tensor, rate: float) -> Tensor:
        """Dropout. Drawing a mask costs more than a layer does, so masks are cut from one long draw."""
        if not rate:
            return values
        size = values.numel() // len(values)
        if (size, rate) not in self._masks:
            draws = [np.random.default_rng([seed, size]).random(_MASKS_KEPT * size) for seed in self._stacked_seeds]
            self._masks[size, rate] = as_tensor((np.stack(draws) >= rate) / (1 - rate), values.device)
        start = self._mask_starts.integers((_MASKS_KEPT - 1) * size)
        return values * self._masks[size, rate][:, start : start + size].view(values.shape)

    def arrays(self) -> dict[str, Array]:
        return {str(number): tensor.detach().cpu().numpy().copy() for number, tensor in enumerate(self.tensors)}

    def load(self, arrays: dict[str, Array]) -> Self:
        for number, tensor in enumerate(self.tensors):
            tensor.data.copy_(torch.tensor(arrays[str(number)]).reshape(tensor.shape))
        return self

    @torch.no_grad()
    def evaluate(self, inputs: Sequence[Tensor]) -> Tensor:
        rows = max(values_at_once(inputs[0].device.type) // (len(inputs[0]) * self.values_per_example), 256)
        chunks = zip(*(values.split(rows, dim=1) for values in inputs), strict=True)
        return torch.cat([self(*chunk) for chunk in chunks], dim=1)

    def predict(self, inputs: Sequence[Array]) -> Array:
        """One network's outputs, with a row for each row of the inputs."""
        device = self.tensors[0].device
        with repeatable(device.type):
            outputs = self.evaluate([as_tensor(values[None], device) for values in inputs])
        return outputs[0].cpu().double().numpy()


def values_at_once(device: str) -> int:
    return _VALUES_AT_ONCE_ON_CPU if device == "cpu" else _VALUES_AT_ONCE_ON_GPU


def embedded(tables: Sequence[Tensor], labels: Sequence[Tensor]) -> list[Tensor]:
    """Each table's entries, shaped (network, size, example). Labels beyond the last table are not used."""
    pairs = zip(tables, labels, strict=False)
    return [table.mT.gather(2, label.mT.expand(-1, table.shape[2], -1)) for table, label in pairs]


def dense(values: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
    """A linear layer, from and to the shape (network, feature, example)."""
    return torch.baddbmm(bias[..., None], kernel.mT, values)


def as_tensor(values: Array, device: str | torch.device) -> Tensor:
    kind = np.int64 if values.dtype.kind == "i" else np.float32
    return torch.from_numpy(np.require(values, kind, ["C", "W"])).to(device)
