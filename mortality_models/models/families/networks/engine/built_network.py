"""A network from a user's builder, behind the interface of our own. Each library adds a thin adapter."""

import math
import random
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError
from mortality_models.models.families.networks.builder_contract import Contract, batch_shape
from mortality_models.models.families.networks.engine.network import Network, as_tensor

_FEWEST_SETTLING_ROWS = 128
_USING_GLOBAL_GENERATORS = threading.RLock()
_CURE = "Correct the network, or change 'inputs'."


class BuiltNetwork(Network, ABC):
    # Its weights have no axis that counts networks.
    largest_stack = 1

    def __init__(self, seed: int, contract: Contract) -> None:
        super().__init__(seed)
        self.contract, self.name = contract, contract.name
        self.sample = list(contract.sample.values())
        cells = math.prod(contract.output[:-1])
        self.values_per_example *= cells
        self.settling_rows = max(self.settling_rows // cells, _FEWEST_SETTLING_ROWS)
        self._gain: Tensor | None = None
        self._circumstances = f"when its network was given the inputs {contract.inputs_text}, or the first of them"
        with _seeded(seed, torch.device("cpu")):
            self.adopt()
        # Lazy layers make their weights in this first call.
        with torch.enable_grad():
            outputs = self(*(as_tensor(values[None], "cpu") for values in self.sample))
        if not outputs.requires_grad:
            raise InputError(
                f"{self.name} built a network whose output depends on no trainable weight. Make its layers when it "
                "is built, leave some unfrozen, and do not detach the output."
            )
        self.tensors = self.weights()

    @abstractmethod
    def adopt(self) -> None:
        """Build the user's network on the CPU, and refuse one of the wrong kind."""

    @abstractmethod
    def forward(self, inputs: Sequence[Tensor], training: bool) -> Any:
        """What it returns for those of the inputs that it takes, each shaped (example, ...)."""

    @abstractmethod
    def weights(self) -> list[Tensor]:
        """All that must be moved to a device and saved, trained or not, always in the same order."""

    @abstractmethod
    def output_weights(self) -> list[Tensor]:
        """Those of its last layer, if that is linear."""

    def __call__(self, *inputs: Tensor, training: bool = False) -> Tensor:
        # A layer that draws even when it is not training draws the same each time.
        seed = int(self.random.integers(2**63)) if training else self.seed + 1
        with _seeded(seed, inputs[0].device), self.contract.explaining(self._circumstances, _CURE):
            found = self.forward([values[0] for values in inputs], training)
        outputs = self._as_rows(found, inputs[0].shape[1])[None]
        return outputs if self._gain is None else self._gain * outputs

    def start_at_zero(self) -> None:
        before = self.arrays()
        for weight in self.output_weights():
            weight.data.zero_()
        # A gain of zero on outputs of zero would leave neither a gradient.
        if self.predict(self.sample).any():
            self.load(before)
            self._gain = self.add(np.zeros(1))

    def load(self, arrays: dict[str, Array]) -> Self:
        sizes = {str(number): tensor.numel() for number, tensor in enumerate(self.tensors)}
        if {key: values.size for key, values in arrays.items()} != sizes:
            raise InputError(
                f"The saved weights do not fit the network that {self.name} builds now. Put the builder back as it "
                "was, or fit the model again."
            )
        return super().load(arrays)

    def _as_rows(self, outputs: Any, count: int) -> Tensor:
        """Axes of length one may be there or not."""
        wanted = self.contract.output
        if not isinstance(outputs, Tensor):
            found = f"a {type(outputs).__name__}"
        elif [n for n in outputs.shape if n != 1] != [n for n in (count, *wanted) if n != 1]:
            found = f"a tensor shaped {tuple(outputs.shape)} for a batch of {count}"
        else:
            return outputs.reshape(count, -1).float()
        sizes = ", ".join(["shape.ages", "shape.outputs"][-len(wanted) :])
        raise InputError(
            f"{self.name} built a network that returns {found}. Return one tensor shaped (batch, {sizes}), which "
            f"here is {batch_shape(wanted)}; or change 'inputs'."
        )


@contextmanager
def _seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Users' layers draw from the global generators of torch, NumPy and Python, which are put back afterwards."""
    with _USING_GLOBAL_GENERATORS, torch.random.fork_rng([device] if device.type == "cuda" else []):
        python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        (torch if device.type == "cuda" else torch.default_generator).manual_seed(seed)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002
