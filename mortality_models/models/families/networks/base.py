"""The base of the networks: how they are trained on a table, and how their outputs become a forecast."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mortality_models.data.log_rates import filled_log_rates
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.base import Model, require_counts
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.networks.corrections import FADING_YEARS, faded, kept_corrections
from mortality_models.models.families.networks.examples import windows_before
from mortality_models.models.families.networks.input_rates import (
    filtered_past,
    format_1_trend,
    local_trend,
    trend_estimate,
    trend_key,
)
from mortality_models.models.families.networks.loss_weights import DEVIANCES, target_weights
from mortality_models.models.families.networks.scaling import CHANGE_SCALE, Scaling
from mortality_models.models.families.networks.shared import shared
from mortality_models.models.families.networks.training_set import TrainingSet, training_set
from mortality_models.models.families.networks.training_settings import Loss, Target, TrainingSettings, Years

if TYPE_CHECKING:
    from mortality_models.models.families.networks.engine.learner import Learner
    from mortality_models.models.families.networks.engine.network import Network

Curve = tuple[float, ...]
_FORMULAS = {
    "changes": "log m(x, T + h) = level(x) + the network's output for h years ahead",
    "corrections": "log m(x, T + h) = local_trend's log m(x, T + h) + kept share x the network's correction",
}


class NetworkModel(TrainingSettings, Model):
    """One network over all series. At an origin it sees a window of the past and gives the next `steps_ahead`."""

    # The settings that shape the network and leave its examples as they are.
    layer_settings: ClassVar[tuple[str, ...]] = ()

    loss: Loss = Field("mse_log", description="A deviance, or the squared log error, plain or weighted by precision")
    target: Target = Field("levels", description="Learn log rates, their changes, or corrections to local_trend")
    steps_ahead: Years = Field(1, description="Years forecast directly. Later ones build on these")
    half_life: float | None = Field(None, gt=0, description="The years in which a target's weight halves")
    seeds: int = Field(1, ge=1, le=100, description="Train so many networks and take the mean of their log forecasts")
    trend: dict[str, float] = Field({}, description="Settings of the local_trend behind changes and corrections")

    @model_validator(mode="after")
    def _trend_is_valid(self) -> Self:
        if "window" in self.trend:
            raise ValueError("'trend.window' has no effect. Set 'window', which the trend shares")
        if self.trend:
            local_trend(self.trend)
        return self

    @abstractmethod
    def features(self, scaling: Scaling, windows: Array, positions: Array) -> tuple[Array, ...]:
        """The network's inputs from windows shaped (origin, series, age, lag) that end before these year positions."""

    @abstractmethod
    def build(self, scaling: Scaling, seed: int) -> "Network":
        """An untrained network."""

    @property
    def years_seen(self) -> int:
        """How many past years a forecast needs."""
        return int(self.target != "levels")

    @property
    def sees_all_ages(self) -> bool:
        """Whether an example is a year of a whole series, and not of one age."""
        return False

    @property
    def is_network(self) -> bool:
        return True

    @property
    def formula_as_set(self) -> str:
        return _FORMULAS.get(self.target, self.formula)

    @property
    def tuned_constants(self) -> dict[str, Any]:
        constants = super().tuned_constants | {"change_scale": CHANGE_SCALE}
        if self.target == "corrections":
            constants |= {"fading_years": FADING_YEARS, "trend": local_trend(self.trend).params}
        return constants

    def check(self, data: MortalityData) -> None:
        if self.loss == "poisson":
            require_counts(data, "The Poisson loss")

    def lags(self, data: MortalityData) -> int:
        """A short history gets a shorter window, so that half of it is left to learn from."""
        return min(data.steps_in(self.years_seen), len(data.years) // 2)

    def outputs(self, data: MortalityData) -> int:
        """A short history is forecast in shorter blocks, so that every output has targets."""
        return min(data.steps_in(self.steps_ahead), max((len(data.years) - self.lags(data)) * 2 // 3, 1))

    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        return self.trained([data], context)[0]

    def estimate_each(self, datasets: Sequence[MortalityData], context: Context) -> list[Estimate]:
        has_own_estimate = type(self).estimate is not NetworkModel.estimate
        return (super().estimate_each if has_own_estimate else self.trained)(datasets, context)

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        if trend := estimate.parts.get("local_trend"):
            paths = local_trend(estimate.constants["trend"]).project(trend, data, steps, noise)
            fading_steps = estimate.constants["fading_years"] / data.year_step
            return paths + faded(estimate.arrays["corrections"], steps, fading_steps)
        scaling = Scaling(data, estimate.arrays["history"], self.target, estimate.constants["change_scale"])
        # A fit in format 1 applies its corrections anew in each block.
        expected = format_1_trend(estimate, data, steps + self.outputs(data)) if self.target == "corrections" else None
        # A user's network may draw constants from its seed that are not among its weights.
        networks = (
            self.build(scaling, one.constants.get("seed", 0)).load(one.arrays) for one in estimate.parts.values()
        )
        return np.mean([self._roll_forward(network, scaling, steps, expected) for network in networks], axis=0)[None]

    def path_deviations(
        self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise, cells: Cells
    ) -> Array | None:
        if (trend := estimate.parts.get("local_trend")) is None:
            return None
        return local_trend(estimate.constants["trend"]).path_deviations(trend, data, steps, noise, cells)

    def path_variances(self, estimate: Estimate, data: MortalityData, steps: int) -> Array | None:
        """A corrected trend is as uncertain as the trend."""
        trend = estimate.parts.get("local_trend")
        return local_trend(estimate.constants["trend"]).path_variances(trend, data, steps) if trend else None

    def training_set(self, data: MortalityData) -> TrainingSet:
        """Trials that differ only in their layers and their training get the very same."""
        lags, steps = self.lags(data), self.outputs(data)
        trend = None if self.target == "levels" else local_trend(self.trend)

        def make() -> TrainingSet:
            past = filtered_past(trend, data, steps) if trend else None
            scaling = Scaling(data, past.history if past else filled_log_rates(data), self.target, CHANGE_SCALE)
            return training_set(
                scaling,
                partial(self._inputs, scaling),
                lags,
                target_weights(data, self.loss, self.half_life, steps),
                expected_changes=past.expected_changes if past and self.target == "corrections" else None,
                counts_empty_cells=self.loss in DEVIANCES,
                sees_all_ages=self.sees_all_ages,
            )

        settings = self.model_dump(exclude={*TrainingSettings.model_fields, "seeds", *self.layer_settings})
        source = trend_key(trend, data) if trend else data.fingerprint
        return shared((source, type(self), repr(settings), CHANGE_SCALE), make)

    def trained(self, datasets: Sequence[MortalityData], context: Context) -> list[Estimate]:
        """The estimates of all datasets, whose networks train side by side."""
        sets = [self.training_set(data) for data in datasets]
        learners = [self._learners(one, context) for one in sets]
        held_out = self._train(learners, partial(self.build, sets[-1].scaling), context.device)
        return list(map(self._estimate_from, sets, learners, held_out))

    def _train(self, learners: list[list["Learner"]], build: Callable[[int], "Network"], device: str) -> list[Curve]:
        """Gives the held-out loss of each dataset's first network. `build` makes the last dataset's from a seed."""
        from mortality_models.models.families.networks.engine.learner import Learner
        from mortality_models.models.families.networks.engine.training import train

        watched, twins = [own[:1] for own in learners], []
        if watched[-1] and (last := watched[-1][0]).needs_twin:
            watched[-1] = twins = [Learner(build(last.network.seed), last.examples, self, is_twin=True)]
        train([learner for own in (*learners, twins) for learner in own], self, device)
        return [own[0].held_out_curve if own else () for own in watched]

    def seeds_from(self, context: Context) -> list[int]:
        return list(np.random.SeedSequence(context.seed).generate_state(self.seeds).tolist())

    def _learners(self, training: TrainingSet, context: Context) -> list["Learner"]:
        from mortality_models.models.families.networks.engine.learner import Learner

        seeds = [] if training.is_too_short else self.seeds_from(context)
        networks = [self.build(training.scaling, own) for own in seeds]
        for network in networks if self.target == "corrections" else ():
            network.start_at_zero()
        return [Learner(network, training.examples, self, training.later) for network in networks]

    def _estimate_from(self, training: TrainingSet, learners: list["Learner"], held_out: Curve) -> Estimate:
        networks = [learner.network for learner in learners]
        estimate = (self._corrected_trend if self.target == "corrections" else self._fitted)(training, networks)
        return with_networks(estimate, learners, held_out)

    def _fitted(self, training: TrainingSet, networks: list["Network"]) -> Estimate:
        scaling, lags = training.scaling, self.lags(training.scaling.data)
        changes = self._mean_outputs(networks, scaling, training.examples.inputs)[..., :1]
        next_year = (scaling.offset(windows_before(scaling.history, lags)[:-1]) + changes)[..., 0]
        fitted = np.pad(np.moveaxis(next_year, 0, -1), [(0, 0), (0, 0), (lags, 0)], constant_values=np.nan)
        return Estimate(fitted, {"history": scaling.history}, 0)

    def _corrected_trend(self, training: TrainingSet, networks: list["Network"]) -> Estimate:
        """The corrections are worked out now, so that a forecast needs no network."""
        scaling, data = training.scaling, training.scaling.data
        corrections, share = np.zeros((*data.shape[:2], 1)), 0.0
        if training.later and networks:
            now = self._inputs(scaling, scaling.history[None, ..., -self.lags(data) :], np.array([len(data.years)]))
            proposed, tried = (self._mean_outputs(networks, scaling, one) for one in (now, training.later.inputs))
            corrections, share = kept_corrections(proposed[0], tried, training.later, data)
        trend = trend_estimate(local_trend(self.trend), data)
        parts, found = {"local_trend": replace(trend, fitted=np.empty(0))}, {"kept_share": share}
        return Estimate(trend.fitted, {"corrections": corrections}, trend.n_parameters, diagnostics=found, parts=parts)

    def _mean_outputs(self, networks: Sequence["Network"], scaling: Scaling, inputs: Sequence[Array]) -> Array:
        """In units of log rates, shaped (origin, series, age, step)."""
        outputs = scaling.output_scale * np.mean([network.predict(inputs) for network in networks], axis=0)
        return np.asarray(outputs).reshape(-1, *scaling.data.shape[:2], self.outputs(scaling.data))

    def _roll_forward(self, network: "Network", scaling: Scaling, steps: int, trend: Array | None) -> Array:
        logs, known, block = scaling.history, len(scaling.data.years), self.outputs(scaling.data)
        for done in range(0, steps, block):
            window = logs[None, ..., known + done - self.lags(scaling.data) :]
            outputs = self._mean_outputs([network], scaling, self._inputs(scaling, window, np.array([known + done])))
            expected = 0.0 if trend is None else trend[..., done + 1 : done + 1 + block] - trend[..., done, None]
            logs = np.concatenate([logs, (scaling.offset(window) + expected + outputs)[0]], axis=-1)
        return logs[..., known : known + steps]

    def _inputs(self, scaling: Scaling, windows: Array, positions: Array) -> tuple[Array, ...]:
        if self.target != "levels":
            # A trend in the changes would grow without end, so time stops at the last origin with all its targets.
            positions = np.minimum(positions, len(scaling.data.years) - self.outputs(scaling.data))
        return self.features(scaling, windows, positions)


def with_networks(estimate: Estimate, learners: Sequence["Learner"], held_out: Curve) -> Estimate:
    """With the weights of the networks that it came from, and the learning curves of the first."""
    networks = [learner.network for learner in learners]
    parts = {
        f"network {number}": Estimate(np.empty(0), network.arrays(), network.size, constants={"seed": network.seed})
        for number, network in enumerate(networks)
    }
    size = estimate.n_parameters + sum(network.size for network in networks)
    curve = tuple(learners[0].curve) if learners else ()
    return replace(
        estimate, n_parameters=size, parts=parts | estimate.parts, learning_curve=curve, held_out_curve=held_out
    )
