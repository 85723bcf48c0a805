"""A user's own network as a model, whichever library builds it."""

import inspect
import os
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, model_validator

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import InputError
from mortality_models.models.estimate import Context, Estimate
from mortality_models.models.families.networks.base import NetworkModel
from mortality_models.models.families.networks.builder_contract import INPUT_NAMES, Contract, Shape
from mortality_models.models.families.networks.cnn import Cnn
from mortality_models.models.families.networks.examples import windows_before
from mortality_models.models.families.networks.scaling import Scaling
from mortality_models.models.families.networks.training_settings import Years
from mortality_models.models.jump_off import AnchoredModel
from mortality_models.models.user_code import SOURCES, NamesUserCode, import_object

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.built_network import BuiltNetwork

# The examples on which a new network is tried, and the origins that they come from.
_SAMPLE_ROWS = 7


def _as_path(builder: Any) -> Any:
    is_named = inspect.isfunction(builder) or inspect.isclass(builder)
    return f"{builder.__module__}:{builder.__qualname__}" if is_named else builder


def _flat(arguments: dict[str, JsonValue]) -> dict[str, JsonValue]:
    """Settings are logged and saved flat, where a map or the key `name` would come back as something else."""
    for key, value in arguments.items():
        if key == "name":
            raise ValueError("an argument cannot be called 'name'. Rename it in the builder")
        if isinstance(value, dict):
            raise ValueError(f"'{key}' is a map. Give numbers, text or lists, each as an argument of its own")
    return arguments


class BuilderModel(NetworkModel, AnchoredModel, NamesUserCode):
    """All but the architecture is that of the shipped networks."""

    formula = "log m(x, t) = builder(shape, **arguments)(inputs)"
    layer_settings = ("builder", "arguments")

    builder: Annotated[str, BeforeValidator(_as_path)] = Field(
        description="The function or class that builds the network, as module:name"
    )
    inputs: Literal["window", "cell", "surface"] = Field(
        "window",
        description="An age's past rates, a cell's year and labels, or the past rates of all ages. With surface, "
        "learning_rate, epochs and batch_size have the defaults of cnn",
    )
    arguments: Annotated[dict[str, JsonValue], AfterValidator(_flat)] = Field(
        {}, description="Passed to the builder by name, as in arguments.units"
    )
    lookback: Years = Field(10, description="The years in a window")

    @model_validator(mode="before")
    @classmethod
    def _defaults_for_a_surface(cls, values: Any) -> Any:
        """A year of a series is one example, so the usual defaults would take one step in an epoch."""
        if isinstance(values, dict) and values.get("inputs") == "surface":
            return {key: Cnn.model_fields[key].default for key in ("learning_rate", "epochs", "batch_size")} | values
        return values

    @model_validator(mode="after")
    def _builder_takes_the_arguments(self) -> Self:
        builder = self.imported_builder()
        try:
            inspect.signature(builder).bind(None, **self.arguments)
        except TypeError as error:
            raise ValueError(
                f"{self.builder} cannot be called with the data's shape and these arguments: {error}. "
                "Make it a function like build(shape, units=20), and name its arguments as in arguments.units"
            ) from None
        return self

    @abstractmethod
    def adapter(self) -> "type[BuiltNetwork]":
        """What puts this library's networks behind the interface of our own."""

    def imported_builder(self) -> Callable[..., Any]:
        with self.own_code():
            return import_object(self.builder)

    @property
    def years_seen(self) -> int:
        return super().years_seen if self.inputs == "cell" else self.lookback

    @property
    def sees_all_ages(self) -> bool:
        return self.inputs == "surface"

    def features(self, scaling: Scaling, windows: Array, positions: Array) -> tuple[Array, ...]:
        if self.inputs == "cell":
            return scaling.cell_features(windows, positions)
        if self.inputs == "surface":
            return scaling.surface_features(scaling.scaled(windows))
        return scaling.window_features(windows)

    def build(self, scaling: Scaling, seed: int) -> "BuiltNetwork":
        builder, data = self.imported_builder(), scaling.data
        shape = Shape(self.lags(data), *scaling.counts, self.outputs(data))
        windows = windows_before(scaling.history, shape.lookback)[-_SAMPLE_ROWS:]
        inputs = self.features(scaling, windows, np.full(len(windows), len(data.years) - 1))
        rows = np.linspace(0, len(inputs[0]) - 1, _SAMPLE_ROWS).astype(int)
        sample = {name: values[rows] for name, values in zip(INPUT_NAMES[self.inputs], inputs, strict=True)}
        output = (shape.ages, shape.outputs) if self.sees_all_ages else (shape.outputs,)
        return self.adapter()(seed, Contract(self.builder, builder, shape, self.arguments, sample, output))

    def trained(self, datasets: Sequence[MortalityData], context: Context) -> list[Estimate]:
        sources = {SOURCES: self.sources_of(self.builder)}
        return [replace(one, constants=one.constants | sources) for one in super().trained(datasets, context)]


class Torch(BuilderModel):
    """Your own function or class builds a PyTorch module, which is trained and forecast like the shipped networks."""

    def adapter(self) -> "type[BuiltNetwork]":
        from mortality_models.models.families.networks.engine.torch_network import TorchNetwork

        return TorchNetwork


class Keras(BuilderModel):
    """Your own function builds a Keras 3 network, which is trained and forecast like the shipped ones."""

    def adapter(self) -> "type[BuiltNetwork]":
        from mortality_models.models.families.networks.engine.keras_network import KerasNetwork

        return KerasNetwork

    def imported_builder(self) -> Callable[..., Any]:
        if find_spec("keras") is None:
            raise InputError("Keras is not installed. Run: pip install 'mortality-models[keras]'")
        # The builder's module imports Keras, which reads this once.
        backend = os.environ.setdefault("KERAS_BACKEND", "torch")
        if backend != "torch":
            raise InputError(f"KERAS_BACKEND is '{backend}', and networks run on torch. Set it to torch, or unset it.")
        return super().imported_builder()
