"""The settings that every trained network shares, and the limits on a network's size."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from mortality_models.settings import Settings

# The limits are far above anything useful. They turn a slip of the finger into a message, not a frozen machine.
MOST_UNITS, MOST_LAYERS, MOST_YEARS, MOST_WEIGHTS = 4096, 32, 500, 50_000_000


def _as_layers(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) > MOST_LAYERS:
        raise ValueError(f"that is {len(value)} layers, and the limit is {MOST_LAYERS}. Give fewer")
    return [value] if isinstance(value, int) else value


Activation = Literal["relu", "tanh"]
Cell = Literal["lstm", "gru"]
Loss = Literal["balanced_deviance", "mse_log", "weighted", "poisson"]
Target = Literal["levels", "changes", "corrections"]
BatchSize = Annotated[int, Field(ge=2, description="Examples in each step")]
Dropout = Annotated[float, Field(ge=0, lt=1, description="The share of each layer's outputs dropped in training")]
Embedding = Annotated[int, Field(ge=1, le=1024)]
Epochs = Annotated[int, Field(ge=1, le=100_000, description="The most passes over the training data")]
LearningRate = Annotated[float, Field(gt=0, description="The peak rate, which then falls linearly to zero")]
Width = Annotated[int, Field(ge=1, le=MOST_UNITS)]
Years = Annotated[int, Field(ge=1, le=MOST_YEARS)]
Units = Annotated[
    tuple[Width, ...],
    BeforeValidator(_as_layers),
    Field(min_length=1, description="The size of each layer"),
]


class TrainingSettings(Settings):
    learning_rate: LearningRate = 0.01
    epochs: Epochs = 20
    batch_size: BatchSize = 256
    steps_per_epoch: int | None = Field(
        None, ge=1, description="The most steps in an epoch, which then sees a random part of the examples"
    )
    patience: int | None = Field(10, ge=1, description="Stop after so many epochs with no gain on held-out examples")
    optimizer: Literal["adam", "rmsprop"] = Field("adam", description="How gradients become steps")

    @property
    def decay(self) -> float:
        """Of the weights, at each step and for each unit of the learning rate."""
        return 0.0


def recurrent_weights(units: tuple[int, ...]) -> int:
    """About how many weights recurrent layers of these sizes have."""
    return sum(4 * size * (before + size) for before, size in zip((1, *units), units, strict=False))


def limit_weights(count: int, cure: str) -> None:
    if count > MOST_WEIGHTS:
        raise ValueError(f"these settings make about {count:,} weights, and the limit is {MOST_WEIGHTS:,}. {cure}")
