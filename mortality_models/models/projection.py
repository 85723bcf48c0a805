"""What a fitted model says by itself, before any step of a basis."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from mortality_models.data.log_rates import fill
from mortality_models.data.mortality_data import Array, MortalityData, spanned
from mortality_models.errors import FitError
from mortality_models.models.cells import EVERY_CELL, Cells
from mortality_models.models.estimate import Estimate, Noise
from mortality_models.models.projector import Projector, is_shipped
from mortality_models.models.uncertainty.spreads import drawn_variances

# No death rate is near these. A forecast beyond them has diverged.
LOWEST_LOG_RATE, HIGHEST_LOG_RATE = np.log(1e-15), np.log(1e3)


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    model: Projector
    estimate: Estimate
    data: MortalityData
    # The data without its passing excess.
    calm: MortalityData
    # The log rates that a backtest stored, in place of running the model.
    stored: Array | None = None
    _central: dict[int, Array] = field(default_factory=dict, init=False)
    _variances: dict[int, Array | None] = field(default_factory=dict, init=False)
    # The numbers of steps for which the model has been seen to ignore its noise.
    _certain: set[int] = field(default_factory=set, init=False)

    @cached_property
    def training(self) -> MortalityData:
        """The part of the data that the model was estimated on."""
        return self.model.training_data(self.calm)

    @property
    def periods_behind(self) -> int:
        """The excluded or shock periods at the data's end, which the model has to bridge."""
        return int(self.data.years[-1] - self.training.years[-1]) // self.data.year_step

    @property
    def fitted_rates(self) -> Array:
        inside = spanned(self.training.usable_years)[:, None, :]
        logs = np.where(inside, fill(self.estimate.fitted), np.nan).clip(LOWEST_LOG_RATE, HIGHEST_LOG_RATE)
        rates = np.full(self.data.shape, np.nan)
        rates[:, :, np.isin(self.data.years, self.training.years)] = np.exp(logs)
        return rates

    def log_rates(self, steps: int) -> Array:
        """Of the periods after the data, shaped (series, age, step). They may have diverged."""
        if self.stored is not None:
            return self.stored[..., :steps]
        if steps not in self._central:
            logs, expected = self.log_paths(steps, Noise())[0], (*self.data.shape[:2], steps)
            if logs.shape != expected:
                raise FitError(f"The model projected paths shaped {logs.shape}; (series, age, step) is {expected}.")
            self._central[steps] = logs
        return self._central[steps]

    def log_paths(self, steps: int, noise: Noise) -> Array:
        behind = self.periods_behind
        with np.errstate(over="ignore", invalid="ignore"):
            return self.model.log_paths(self.estimate, self.training, behind + steps, noise)[..., behind:]

    def deviations(self, steps: int, noise: Noise, cells: Cells = EVERY_CELL) -> Array:
        """The paths less the point forecast, shaped (path, series, *cells)."""
        behind, shape = self.periods_behind, (*self.data.shape[:2], steps)
        if steps in self._certain:
            return cells.of(np.zeros((1, *shape)))
        with np.errstate(over="ignore", invalid="ignore"):
            # A shipped model may have a shortcut. A user's subclass of it may project otherwise.
            if is_shipped(self.model) and (shortcut := getattr(self.model, "path_deviations", None)):
                found = shortcut(self.estimate, self.training, behind + steps, noise, cells.later(behind, *shape[1:]))
            else:
                found = None
            if found is None:
                found = cells.of(self.log_paths(steps, noise)) - cells.of(self.log_rates(steps))
        if len(found) < noise.paths and not found.any():
            self._certain.add(steps)
        return np.asarray(found)

    def known_variances(self, steps: int) -> Array | None:
        """Of `deviations`, if the model says what they are."""
        if steps not in self._variances:
            of_model = getattr(self.model, "path_variances", lambda *_: None)
            variances = of_model(self.estimate, self.training, self.periods_behind + steps)
            self._variances[steps] = None if variances is None else variances[..., self.periods_behind :]
        return self._variances[steps]

    def variances(self, steps: int, seed: int) -> Array:
        known, shape = self.known_variances(steps), (*self.data.shape[:2], steps)
        return drawn_variances(partial(self.deviations, steps), shape, seed) if known is None else known


def require_sane(logs: Array, data: MortalityData) -> Array:
    """The log rates of the periods after the data, unless they have diverged."""
    wild = ~((logs >= LOWEST_LOG_RATE) & (logs <= HIGHEST_LOG_RATE))
    if wild.any():
        step, series, age = np.argwhere(wild.transpose(2, 0, 1))[0]
        raise FitError(
            f"The forecast diverged: the log rate of {data.series[series]} at age {data.ages[age]} is "
            f"{logs[series, age, step]:.3g} in {data.years[-1] + (step + 1) * data.year_step}."
        )
    return logs
