"""The base of the networks: how a table becomes examples, and how outputs become a forecast."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from mortality_models.data.log_rates import filled_log_rates, log_rates
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.base import Model, require_counts
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.networks.examples import Examples, cell_weights, windows_before, windows_from
from mortality_models.models.networks.frame import CHANGE_SCALE, Frame
from mortality_models.models.networks.training_settings import Loss, Target, TrainingSettings
from mortality_models.models.trend_filter.dynamics import Dynamics
from mortality_models.models.trend_filter.filter import TrendFilter

if TYPE_CHECKING:
    from mortality_models.models.networks.engine.network import Network


class NetworkModel(TrainingSettings, Model):
    """One network over all series. At an origin it sees a window of the past and gives the next `steps_ahead`."""

    loss: Loss = Field("mse_log", description="Squared log error, the same weighted by precision, or Poisson deviance")
    target: Target = Field("levels", description="Learn log rates, or their change")
    steps_ahead: int = Field(1, ge=1, description="Years forecast directly. Later ones are forecast recursively")
    half_life: float | None = Field(None, gt=0, description="The years in which a target's weight halves")
    seeds: int = Field(1, ge=1, description="Train so many networks and take the mean of their log forecasts")

    @abstractmethod
    def features(self, frame: Frame, windows: Array, positions: Array) -> tuple[Array, ...]:
        """The network's inputs from windows shaped (origin, series, age, lag) that end before these year positions."""

    @abstractmethod
    def build(self, frame: Frame, seed: int) -> "Network":
        """An untrained network."""

    @property
    def years_seen(self) -> int:
        """How many past years a forecast needs."""
        return int(self.target == "changes")

    @property
    def is_network(self) -> bool:
        return True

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
        from mortality_models.models.networks.engine.training import train

        frame, lags = Frame(data, self._history(data), self.target), self.lags(data)
        windows = windows_before(frame.history, lags)[:-1]
        examples, members = self._examples(frame, windows), {}
        for number, seed in enumerate(np.random.SeedSequence(context.seed).generate_state(self.seeds).tolist()):
            network = self.build(frame, seed)
            curve = train(network, examples, self, Context(seed, context.device))
            next_year = self._log_rates(frame, windows, network.predict(examples.inputs))[..., 0]
            fitted = np.concatenate([np.full((*data.shape[:2], lags), np.nan), np.moveaxis(next_year, 0, -1)], axis=-1)
            members[f"network {number}"] = Estimate(fitted, network.arrays(), network.size, learning_curve=curve)
        return Estimate(
            np.mean([member.fitted for member in members.values()], axis=0),
            {"history": frame.history},
            sum(member.n_parameters for member in members.values()),
            learning_curve=members["network 0"].learning_curve,
            parts=members,
        )

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        frame = Frame(data, estimate.arrays["history"], self.target)
        networks = (self.build(frame, seed=0).load(member.arrays) for member in estimate.parts.values())
        return np.mean([self._roll_forward(network, frame, steps) for network in networks], axis=0)[None]

    def _history(self, data: MortalityData) -> Array:
        """A change is measured from the underlying level, since one year's rate is too noisy to start from."""
        if self.target == "levels":
            return filled_log_rates(data)
        trend = TrendFilter(data, Dynamics())
        return np.stack([trend.log_rates(state) for state in trend.states()], axis=-1)

    def _roll_forward(self, network: "Network", frame: Frame, steps: int) -> Array:
        logs, known = frame.history, len(frame.data.years)
        while (position := logs.shape[-1]) < known + steps:
            window = logs[None, ..., position - self.lags(frame.data) :]
            outputs = network.predict(self.features(frame, window, np.array([position])))
            logs = np.concatenate([logs, self._log_rates(frame, window, outputs)[0]], axis=-1)
        return logs[..., known : known + steps]

    def _examples(self, frame: Frame, windows: Array) -> Examples:
        data, lags = frame.data, windows.shape[-1]
        inputs = self.features(frame, windows, np.arange(lags, len(data.years)))
        offset, scale = self._output_scaling(frame, windows)

        def ahead(cells: Array) -> Array:
            return windows_from(cells[..., lags:], self.outputs(data))

        weights = ahead(cell_weights(data, self.loss, self.half_life))
        if lags:
            # Before a series starts, its history is filled in from the very years that would be the targets.
            weights = weights * (data.usable_years.cumsum(axis=1) > 0).T[lags - 1 : -1, :, None, None]
        targets = np.where(weights > 0, ahead(log_rates(data)) - offset, 0)
        rows = (len(inputs[0]), -1)
        died = ahead(data.rates > 0).reshape(rows) if self.loss == "poisson" else None
        return Examples(inputs, targets.reshape(rows), weights.reshape(rows), scale, died)

    def _output_scaling(self, frame: Frame, windows: Array) -> tuple[Array | float, float]:
        return (frame.centre, frame.half_range) if self.target == "levels" else (windows[..., -1:], CHANGE_SCALE)

    def _log_rates(self, frame: Frame, windows: Array, outputs: Array) -> Array:
        offset, scale = self._output_scaling(frame, windows)
        return offset + scale * outputs.reshape(*windows.shape[:3], -1)
