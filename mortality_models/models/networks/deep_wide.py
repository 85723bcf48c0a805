"""A feed-forward network over age, sex, population and year."""

from typing import TYPE_CHECKING

from pydantic import Field

from mortality_models.data.mortality_data import Array
from mortality_models.models.jump_off import AnchoredModel
from mortality_models.models.networks.base import NetworkModel
from mortality_models.models.networks.frame import Frame
from mortality_models.models.networks.training_settings import Activation, Dropout, Units

if TYPE_CHECKING:
    from mortality_models.models.networks.engine.network import Network


class DeepWide(NetworkModel, AnchoredModel):
    """Embeddings of age, sex and population with the year, through dense layers and also straight to the output."""

    formula = "log m(x, t) = w . [z, dense(z)] + b, with z = [t, e(x), e(sex), e(population)]"

    units: Units = (100, 100, 10, 100)
    activation: Activation = Field("relu", description="Of the dense layers")
    dropout: Dropout = 0.0
    age_embedding: int = Field(2, ge=1, description="The numbers learnt for each age")
    sex_embedding: int = Field(2, ge=1, description="The numbers learnt for each sex")
    population_embedding: int = Field(2, ge=1, description="The numbers learnt for each population, if several")

    def features(self, frame: Frame, windows: Array, positions: Array) -> tuple[Array, ...]:
        return frame.cell_features(windows, positions)

    def build(self, frame: Frame, seed: int) -> "Network":
        from mortality_models.models.networks.engine.feed_forward import DeepWideNetwork

        ages, sexes, populations = frame.counts
        embeddings = [(ages, self.age_embedding), (sexes, self.sex_embedding)]
        embeddings += [(populations, self.population_embedding)] * (populations > 1)
        network = DeepWideNetwork(seed, embeddings, self.units, self.activation, self.dropout, self.outputs(frame.data))
        network.start_from(frame.age_profile, as_output=self.target == "levels")
        return network
