"""The base of the networks that can learn changes as yearly improvement."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.networks import improvement
from mortality_models.models.families.networks.base import NetworkModel, with_networks
from mortality_models.models.families.networks.improvement import ImprovementSet
from mortality_models.models.families.networks.input_rates import local_trend, trend_estimate, trend_key
from mortality_models.models.families.networks.loss_weights import DEVIANCES, target_weights
from mortality_models.models.families.networks.scaling import CHANGE_SCALE, Scaling
from mortality_models.models.families.networks.shared import shared
from mortality_models.models.families.networks.training_settings import Years

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.improvement_readout import ImprovementNetwork

_WIDEST_PADDING = 30


class ImprovementModel(NetworkModel):
    """With `readout: improvement` it gives paces that go on for any horizon, and not each year's change."""

    # A few decades hold few independent trends, so without decay a network learns them by heart.
    improvement_decay: ClassVar[float]

    lookback: Years = Field(10, description="The years in a window")
    readout: Literal["yearly", "improvement"] = Field(
        "yearly", description="Each year's value, or rates of improvement. For changes the default is improvement"
    )
    weight_decay: float = Field(
        0.0, ge=0, le=100, description="Pulls weights to zero, as in AdamW. With improvement it is on by default"
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_for_changes(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("target") == "changes" and values.get("readout") != "yearly":
            return {"readout": "improvement", "weight_decay": cls.improvement_decay} | values
        return values

    @model_validator(mode="after")
    def _improvement_is_of_changes(self) -> Self:
        if self.readout == "improvement" and self.target != "changes":
            raise ValueError(f"readout is improvement, and target is {self.target}. Set target to changes")
        return self

    @abstractmethod
    def build_for_improvement(self, scaling: Scaling, blocks: int, years: Array, seed: int) -> "ImprovementNetwork":
        """An untrained network that reads so many blocks of paces. `years` is what `pace_years` gives."""

    @property
    def formula_as_set(self) -> str:
        return improvement.FORMULA if self.readout == "improvement" else super().formula_as_set

    @property
    def decay(self) -> float:
        return self.weight_decay

    @property
    def tuned_constants(self) -> dict[str, Any]:
        own = {"fading_years": dict(improvement.FADING_YEARS)} if self.readout == "improvement" else {}
        return super().tuned_constants | own

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        if self.readout == "yearly":
            return super().project(estimate, data, steps, noise)
        return improvement.projected(estimate.arrays, estimate.constants["fading_years"], data, steps)[None]

    def trained(self, datasets: Sequence[MortalityData], context: Context) -> list[Estimate]:
        if self.readout == "yearly":
            return super().trained(datasets, context)
        from mortality_models.models.families.networks.engine.learner import Learner

        prepared = [self._improvement_set(data) for data in datasets]
        learners = [
            [Learner(self._untrained(scaling, found, seed), found.examples, self) for seed in self.seeds_from(context)]
            for scaling, found in prepared
        ]
        held_out = self._train(learners, partial(self._untrained, *prepared[-1]), context.device)
        return [
            with_networks(_estimate_from(*pair, [learner.network for learner in own]), own, curve)
            for pair, own, curve in zip(prepared, learners, held_out, strict=True)
        ]

    def _improvement_set(self, data: MortalityData) -> tuple[Scaling, ImprovementSet]:
        """Every architecture gets the very same. Of `local_trend` it takes the filtered levels, and no pace."""
        trend, lags, steps = local_trend(self.trend), self.lags(data), self.outputs(data)
        # Folds train as one stack only if their examples are as wide, so a short history's are padded.
        width = max(steps, min(data.steps_in(self.steps_ahead), _WIDEST_PADDING))

        def make() -> tuple[Scaling, ImprovementSet]:
            scaling = Scaling(data, trend_estimate(trend, data).fitted, self.target, CHANGE_SCALE)
            weights = target_weights(data, self.loss, self.half_life, width) * (np.arange(width) < steps)
            return scaling, improvement.improvement_set(
                scaling, lags, weights, counts_empty_cells=self.loss in DEVIANCES
            )

        return shared(("improvement", *trend_key(trend, data), lags, steps, width, self.loss, self.half_life), make)

    def _untrained(self, scaling: Scaling, found: ImprovementSet, seed: int) -> "ImprovementNetwork":
        steps = found.now.cohorts.shape[1]
        years = improvement.pace_years(scaling.data.year_step, steps, improvement.FADING_YEARS["recent"])
        return self.build_for_improvement(scaling, found.now.paces.shape[1], years, seed)


def _estimate_from(scaling: Scaling, found: ImprovementSet, networks: Sequence[Any]) -> Estimate:
    """The paces are worked out now, so that a forecast needs no network."""
    level = scaling.history[..., -1]
    lasting, recent, share = np.mean([one.terms_of(found.now) for one in networks], axis=0).T.reshape(3, *level.shape)
    terms = {"lasting_pace": lasting, "recent_pace": recent, "cohort_share": share}
    return Estimate(scaling.history, {"level": level, **terms, "cohort_marks": found.cohort_marks}, level.size)
