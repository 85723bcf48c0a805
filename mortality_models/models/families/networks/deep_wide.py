"""A feed-forward network over age, sex, population and year."""

from itertools import pairwise
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from mortality_models.data.mortality_data import Array
from mortality_models.models.families.networks.improvement_model import ImprovementModel
from mortality_models.models.families.networks.scaling import Scaling
from mortality_models.models.families.networks.training_settings import (
    Activation,
    Dropout,
    Embedding,
    Units,
    limit_weights,
)
from mortality_models.models.jump_off import AnchoredModel

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.improvement_readout import ImprovementNetwork
    from mortality_models.models.families.networks.engine.network import Network


class DeepWide(ImprovementModel, AnchoredModel):
    """Embeddings of age, sex and population with the year, through dense layers and also straight to the output."""

    formula = "log m(x, t) = w . [z, dense(z)] + b, with z = [t, e(x), e(sex), e(population)]"
    layer_settings = (
        "units",
        "activation",
        "dropout",
        "age_embedding",
        "sex_embedding",
        "population_embedding",
        "weight_decay",
    )
    improvement_decay = 7.0

    units: Units = (100, 100, 10, 100)
    activation: Activation = Field("relu", description="Of the dense layers")
    dropout: Dropout = 0.0
    age_embedding: Embedding = Field(2, description="The numbers learnt for each age")
    sex_embedding: Embedding = Field(2, description="The numbers learnt for each sex")
    population_embedding: Embedding = Field(2, description="The numbers learnt for each population, if several")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        sizes = (self.age_embedding + self.sex_embedding + self.population_embedding, *self.units)
        limit_weights(self.seeds * sum(a * b for a, b in pairwise(sizes)), "Lower units, the embeddings or seeds")
        return self

    @property
    def years_seen(self) -> int:
        return self.lookback if self.readout == "improvement" else super().years_seen

    def features(self, scaling: Scaling, windows: Array, positions: Array) -> tuple[Array, ...]:
        return scaling.cell_features(windows, positions)

    def build(self, scaling: Scaling, seed: int) -> "Network":
        from mortality_models.models.families.networks.engine.feed_forward import DeepWideNetwork

        layers = self._embeddings(scaling), self.units, self.activation, self.dropout
        network = DeepWideNetwork(seed, *layers, self.outputs(scaling.data))
        network.start_from(scaling.age_profile, as_output=self.target == "levels")
        return network

    def build_for_improvement(self, scaling: Scaling, blocks: int, years: Array, seed: int) -> "ImprovementNetwork":
        from mortality_models.models.families.networks.engine.improvement_readout import DeepWideImprovement

        layers = self._embeddings(scaling), self.units, self.activation, self.dropout
        return DeepWideImprovement(seed, *layers, blocks, years)

    def _embeddings(self, scaling: Scaling) -> list[tuple[int, int]]:
        ages, sexes, populations = scaling.counts
        embeddings = [(ages, self.age_embedding), (sexes, self.sex_embedding)]
        return embeddings + [(populations, self.population_embedding)] * (populations > 1)
