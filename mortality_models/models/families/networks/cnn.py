"""A convolutional network over the last years of all ages."""

from typing import TYPE_CHECKING

from pydantic import Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import UnsuitableDataError
from mortality_models.models.families.networks.base import NetworkModel
from mortality_models.models.families.networks.scaling import Scaling
from mortality_models.models.families.networks.training_settings import (
    BatchSize,
    Dropout,
    Embedding,
    Epochs,
    LearningRate,
    Width,
    Years,
    limit_weights,
)

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.network import Network


class Cnn(NetworkModel):
    """A convolution along the last years, with ages as channels, gives all ages of the next year at once."""

    formula = "log m(., t + 1) = W [pool(conv(log m(., t - lookback + 1 ... t))), e(sex), e(population)] + b"
    layer_settings = ("filters", "kernel_size", "embedding", "dropout")

    filters: Width = Field(32, description="The convolution's output channels")
    kernel_size: Years = Field(3, description="The years that a filter spans")
    embedding: Embedding = Field(5, description="The numbers learnt for each sex and each population")
    dropout: Dropout = 0.0
    lookback: Years = Field(10, description="The years in a window")
    learning_rate: LearningRate = 0.003
    epochs: Epochs = 100
    batch_size: BatchSize = 32

    @property
    def years_seen(self) -> int:
        return self.lookback

    @property
    def sees_all_ages(self) -> bool:
        return True

    def check(self, data: MortalityData) -> None:
        super().check(data)
        lags = self.lags(data)
        span = min(self.kernel_size, lags)
        to_outputs = (self.filters * (lags - span + 2) // 2 + 2 * self.embedding) * self.outputs(data)
        try:
            limit_weights(self.seeds * len(data.ages) * (self.filters * span + to_outputs), "Lower filters or seeds.")
        except ValueError as error:
            raise UnsuitableDataError(f"For this data {error}") from None

    def features(self, scaling: Scaling, windows: Array, positions: Array) -> tuple[Array, ...]:
        levels = self.target == "levels"
        tables = scaling.scaled(windows) - scaling.age_profile[:, None] if levels else scaling.changes(windows)
        return scaling.surface_features(tables)

    def build(self, scaling: Scaling, seed: int) -> "Network":
        from mortality_models.models.families.networks.engine.convolution import ConvolutionNetwork

        (ages, *labels), lags = scaling.counts, self.lags(scaling.data)
        start = (scaling.age_profile * (self.target == "levels")).repeat(self.outputs(scaling.data))
        embeddings = [(count, self.embedding) for count in labels]
        span = min(self.kernel_size, lags)
        return ConvolutionNetwork(seed, (lags, ages), self.filters, span, embeddings, self.dropout, start)
