"""The adapter of a Keras model. On the torch backend its weights are torch tensors."""

from collections.abc import Iterator, Sequence
from typing import Any

import keras
import torch
from torch import Tensor

from mortality_models.errors import InputError
from mortality_models.models.families.networks.engine.built_network import BuiltNetwork


class KerasNetwork(BuiltNetwork):
    def adopt(self) -> None:
        if keras.backend.backend() != "torch":
            raise InputError("Keras was imported with another backend. Set KERAS_BACKEND=torch before importing it.")
        with keras.device("cpu"):
            self.model, name = self.contract.built(), self.name
        if isinstance(self.model, torch.nn.Module) and not isinstance(self.model, keras.Layer):
            raise InputError(f"{name} returned a PyTorch module. Use the model torch for it.")
        if not isinstance(self.model, keras.Model) or not getattr(self.model, "inputs", None):
            raise InputError(f"{name} did not return a Keras model with inputs. Build one from keras.Input.")
        # A tensor, a list or a map, as the builder gave them. A Sequential keeps no such record, and has one input.
        self.layout = getattr(self.model, "input", self.model.inputs[0])
        if isinstance(self.layout, dict) and len(self.layout) > 1:
            raise InputError(f"{name} gave its inputs as a dict, which Keras sorts by name. Give a list, in order.")
        found, wanted = ([tuple(one.shape[1:]) for one in inputs] for inputs in (self.model.inputs, self.sample))
        if found != wanted[: len(found)]:
            raise InputError(
                f"{name} built a network with inputs shaped {found}. Give it inputs shaped {wanted}, or the first of "
                "them; or change 'inputs'."
            )

    def forward(self, inputs: Sequence[Tensor], training: bool) -> Any:
        taken = keras.tree.pack_sequence_as(self.layout, list(inputs[: len(self.model.inputs)]))
        with keras.device(str(inputs[0].device)):
            return self.model(taken, training=training)

    def weights(self) -> list[Tensor]:
        return [weight.value for weight in self.model.weights]

    def output_weights(self) -> list[Tensor]:
        last = self.model.layers[-1]
        is_linear = type(last) is keras.layers.Dense and last.activation is keras.activations.linear
        return [weight.value for weight in last.weights] if is_linear else []

    def penalty(self) -> Tensor | None:
        return torch.stack(losses).sum() if (losses := self.model.losses) else None

    @torch.no_grad()
    def settle(self, *inputs: Tensor) -> None:
        # Keras's running statistics need thousands of steps to catch up with the weights. One whole pass is exact.
        norms = {
            layer: layer.momentum for layer in _layers(self.model) if type(layer) is keras.layers.BatchNormalization
        }
        if norms:
            for layer in norms:
                layer.momentum = 0.0
            self(*inputs, training=True)
            for layer, momentum in norms.items():
                layer.momentum = momentum


def _layers(model: keras.Model) -> Iterator[keras.Layer]:
    for layer in model.layers:
        yield from _layers(layer) if isinstance(layer, keras.Model) else [layer]
