"""The adapter of a PyTorch module."""

import inspect
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.modules.batchnorm import _BatchNorm
from torch.nn.parameter import is_lazy
from torch.utils.weak import WeakIdKeyDictionary

from mortality_models.errors import InputError
from mortality_models.models.families.networks.builder_contract import Contract
from mortality_models.models.families.networks.engine.built_network import BuiltNetwork

# The trainable weights that builders have returned.
_taken = WeakIdKeyDictionary()


class TorchNetwork(BuiltNetwork):
    def __init__(self, seed: int, contract: Contract) -> None:
        super().__init__(seed, contract)
        self._trained = [tensor for tensor in self.tensors if tensor.requires_grad]
        if kinds := {str(weight.dtype) for weight in self._trained} - {"torch.float32"}:
            raise InputError(f"{self.name} built a network with weights of {min(kinds)}. Make them torch.float32.")
        if any(weight in _taken for weight in self._trained):
            raise InputError(
                f"{self.name} returned weights that it has returned before, so one fold would learn from another. "
                "Make the layers anew in each call, or return a copy.deepcopy of them."
            )
        _taken.update(dict.fromkeys(self._trained))
        self._require_separate_examples()

    def adopt(self) -> None:
        module = self.contract.built()
        if any(kind.__module__.partition(".")[0] == "keras" for kind in type(module).__mro__):
            raise InputError(f"{self.name} returned a Keras network. Use the model keras for it.")
        if not isinstance(module, nn.Module):
            found = f"the class {module.__name__}" if inspect.isclass(module) else type(module).__name__
            raise InputError(f"{self.name} returned {found}. Return an instance of torch.nn.Module.")
        self.module, self._trained = module.cpu().eval(), []
        self._norms = [part for part in module.modules() if isinstance(part, _BatchNorm) and part.track_running_stats]
        self._has_buffers = any(True for _ in module.buffers())
        self._by_place, self._by_name = _inputs_taken(module, self.contract)

    def forward(self, inputs: Sequence[Tensor], training: bool) -> Any:
        if self.module.training != training:
            self.module.train(training)
        homes = [weight.data for weight in self._trained]
        # Copies, since the examples are shared and `forward` may change its inputs in place.
        outputs = self.module(
            *(values.clone() for values in inputs[: self._by_place]),
            **{key: inputs[place].clone() for key, place in self._by_name.items()},
        )
        # The optimizer updates weights where they lay. `flatten_parameters` and `weight.data = ...` move them.
        for weight, home in zip(self._trained, homes, strict=True):
            if weight.data_ptr() != home.data_ptr():
                weight.data = home.copy_(weight.data)
        if training and self._has_buffers:
            # An assignment to a buffer replaces it.
            current = self.weights()
            self.tensors[: len(current)] = current
        return outputs

    def weights(self) -> list[Tensor]:
        return [tensor for tensor in chain(self.module.parameters(), self.module.buffers()) if not is_lazy(tensor)]

    def output_weights(self) -> list[Tensor]:
        last = [part for part in self.module.modules() if isinstance(part, nn.Linear)][-1:]
        return [weight for part in last for weight in part.parameters() if weight.requires_grad and not is_lazy(weight)]

    @property
    def size(self) -> int:
        """Batch statistics count, as in the other networks. Masks and other buffers do not."""
        statistics = sum(2 * norm.num_features for norm in self._norms)
        return (
            super().size - sum(buffer.numel() for buffer in self.module.buffers() if not is_lazy(buffer)) + statistics
        )

    @torch.no_grad()
    def settle(self, *inputs: Tensor) -> None:
        # Running statistics lag behind the weights. One whole pass, without dropout, is exact.
        if momenta := {norm: norm.momentum for norm in self._norms}:
            self.module.eval()
            for norm in momenta:
                norm.train().momentum = 1.0
            self(*inputs)
            for norm, momentum in momenta.items():
                norm.eval().momentum = momentum

    def _require_separate_examples(self) -> None:
        """A layer that runs along the batch fails silently, and shows an example the later years of the others."""
        before, generator = self.arrays(), torch.Generator().manual_seed(0)
        # A layer that starts at zero would hide it.
        for weight in self._trained:
            weight.data.add_(torch.randn(weight.shape, generator=generator), alpha=0.1)
        first, *labels = self.sample
        middle, altered = len(first) // 2, first + 0.5
        altered[middle] = first[middle]
        usual, among_others = (self.predict([values, *labels])[middle] for values in (first, altered))
        self.load(before)
        if not np.allclose(usual, among_others, rtol=1e-4, atol=1e-5, equal_nan=True):
            raise InputError(
                f"{self.name} built a network whose output for one example depends on the others in its batch. The "
                "batch is the first axis: give batch_first=True to recurrent and attention layers, and take no mean "
                "over that axis."
            )


def _inputs_taken(module: nn.Module, contract: Contract) -> tuple[int, dict[str, int]]:
    """How many inputs `forward` takes in order, and the place of each further one that it takes by name."""
    names, count, by_name = list(contract.sample), 0, {}
    if type(module).forward is nn.Module.forward and "forward" not in vars(module):
        raise InputError(f"{contract.name} built a module that has no forward. Add forward(self, {', '.join(names)}).")
    for place, (key, parameter) in enumerate(inspect.signature(module.forward).parameters.items()):
        if parameter.kind is parameter.VAR_POSITIONAL:
            count = max(count, len(names))
        elif place == 0 or (parameter.default is parameter.empty and parameter.kind < parameter.KEYWORD_ONLY):
            count += 1
            if key in names and names.index(key) != place:
                raise InputError(
                    f"The forward of {contract.name} takes '{key}' in place {place + 1}, and the inputs come in the "
                    f"order {', '.join(names)}. Take them in that order, or change 'inputs'."
                )
        elif key in names:
            # Any other optional argument is the module's own, such as a mask or a hidden state.
            by_name[key] = names.index(key)
    if not 0 < count <= len(names):
        raise InputError(
            f"The forward of {contract.name} takes {count} inputs, and there are {len(names)}: "
            f"{contract.inputs_text}. Take these, or the first of them; or change 'inputs'."
        )
    return count, {key: place for key, place in by_name.items() if place >= count}
