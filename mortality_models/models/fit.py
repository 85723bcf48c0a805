"""A model fitted to data: it forecasts, simulates and saves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks import Shocks, completed, shocks_of
from mortality_models.errors import FitError, InputError
from mortality_models.models import uncertainty
from mortality_models.models.basis.basis import Basis, StepNote
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.basis.long_run import FOLLOWED, LongRun
from mortality_models.models.basis.shock_tail import ShockTail
from mortality_models.models.basis.table import Table
from mortality_models.models.cells import EVERY_CELL, Cells
from mortality_models.models.estimate import Estimate
from mortality_models.models.fit_files import write_fit
from mortality_models.models.forecast import Forecast, check_level
from mortality_models.models.names import name_of
from mortality_models.models.projection import HIGHEST_LOG_RATE, LOWEST_LOG_RATE, Projection, require_sane
from mortality_models.models.projector import Projector
from mortality_models.models.uncertainty.bootstrap import check_refits, parameter_shifts, resampled
from mortality_models.models.uncertainty.paths import check_paths
from mortality_models.models.uncertainty.total import Uncertainty
from mortality_models.plots import Layer, rates_over_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Also catches a calendar year given as a horizon.
_LONGEST_HORIZON = 300
# Up to so many series, the paths behind any bounds are the very ones that `simulate` gives.
_FEW_SERIES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model with what it learnt from data. `Model.fit`, `load_fit` and `load_champion` give one.

    Attributes:
        model: The model and its settings.
        data: All that was observed, shock years included.
        estimate: The parameters and diagnostics.
        seed: Seeded the training, and seeds the intervals.

    Example:
        >>> fit = create_model("local_trend").fit(read_data("denmark", ages="0-99"))
        >>> fit.forecast(30).to_frame()
    """

    model: Projector
    data: MortalityData
    estimate: Estimate
    seed: int = 0
    calibration: uncertainty.Calibration | None = None
    # Given for a saved fit, whose shocks stay as they were found.
    saved_shocks: Shocks | None = None
    # Without it the forecast is the model's own, with a shock's tail.
    stated_basis: Basis | None = None

    @cached_property
    def shocks(self) -> Shocks:
        return completed(self.saved_shocks, self.data) if self.saved_shocks else shocks_of(self.data)

    @cached_property
    def calm(self) -> MortalityData:
        """The data without its passing excess."""
        return self.shocks.removed_from(self.data)

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.model, self.estimate, self.data, self.calm)

    @cached_property
    def basis(self) -> Basis:
        return self.stated_basis or Basis.of_model(self.shocks)

    @property
    def training(self) -> MortalityData:
        return self.projection.training

    @property
    def n_parameters(self) -> int:
        return self.estimate.n_parameters

    @property
    def criteria(self) -> dict[str, float]:
        """`log_likelihood`, `fit_aic` and `fit_bic`, where the model has a likelihood."""
        likelihood, cells = self.estimate.log_likelihood, self.estimate.n_observations
        if likelihood is None or not cells:
            return {}
        return {
            "log_likelihood": float(likelihood),
            "fit_aic": float(2 * self.n_parameters - 2 * likelihood),
            "fit_bic": float(np.log(cells) * self.n_parameters - 2 * likelihood),
        }

    @property
    def fitted_rates(self) -> Array:
        """In-sample rates in the shape of the data, NaN outside each series' window."""
        return self.projection.fitted_rates

    def forecast(
        self, horizon: int, level: float = 0.95, *, interval: str = "observed", bootstrap: int = 0
    ) -> Forecast:
        """The rates of the years after the data, with their bounds.

        Args:
            horizon: The number of years, up to 300.
            level: The probability of the interval.
            interval: `observed` bounds the rates that will be published, and `trend` the underlying ones.
            bootstrap: Refit so many times, up to 1,000, to resampled deaths, and add the spread of those forecasts.

        Example:
            >>> fit.forecast(30, level=0.9, interval="trend").upper
        """
        own = self.forecast_at_data_ages(horizon, level, interval=interval, bootstrap=bootstrap)
        return Table(self.projection, self.basis, len(own.years)).forecast(own)

    def simulate(self, horizon: int, paths: int = 1000, seed: int = 0, *, bootstrap: int = 0) -> Array:
        """Futures of the underlying rates, shaped (path, series, age, year), that match the trend's interval.

        Args:
            horizon: The number of years.
            paths: How many. Together they may hold 250 million rates.
            seed: The same seed gives the same paths.
            bootstrap: As for `forecast`.

        Example:
            >>> fit.simulate(30, paths=500).mean(axis=0)
        """
        table = Table(self.projection, self.basis, self._steps(horizon))
        shape = (len(self.data.series), len(table.rules.ages), table.steps)
        check_paths(paths, int(np.prod(shape)))
        rates, done = np.empty((paths, *shape)), 0
        for batch in table.carried_batches(self.path_batches(horizon, paths, seed, bootstrap=bootstrap)):
            rates[done : done + len(batch)] = batch.swapaxes(-1, -2)
            done += len(batch)
        return rates

    def with_basis(self, basis: str | None = None, **settings: Any) -> "Fit":
        """The same fit on other assumptions, as the commands' flags give it. Nothing is fitted again.

        Args:
            basis: Start from `default`, as a champion does, or from `model`. Without it: from this fit's basis.
            **settings: Those of an experiment's `basis`, such as `long_term_rate=0.015` or `close_from=95`.

        Example:
            >>> champion.with_basis(long_term_rate=0.015).forecast(60)
        """
        fit = self.what_if(basis, **settings)
        if table := fit.basis.choice.table:
            table.require(self.data.series)
        return fit

    def steadied(self) -> "Fit":
        """The fit on the default basis, as a champion has it.

        Example:
            >>> create_model("lee_carter").fit(data).steadied().forecast(60)
        """
        return self.as_champion(BasisChoice.named("default"))

    def refit(self, data: MortalityData, *, device: str = "cpu") -> "Fit":
        """The same model and seed on other data, with this fit's calibration and basis.

        Args:
            data: With its own rule for shocks and its own reference. Its series and ages may differ from this fit's.
            device: `cpu` or `cuda`, for networks.

        Example:
            >>> champion.refit(data_with_one_more_year).forecast(30)
        """
        fit: Fit = self.model.fit(data, seed=self.seed, device=device)
        fit = replace(fit, calibration=self.calibration and self.calibration.moved(self.data, data))
        return fit.on_basis_of(self)

    def plot(self, horizon: int = 20) -> "Figure":
        """The observed and fitted rates at a few ages, and `horizon` years of forecast, as a matplotlib figure."""
        data, ahead = self.data, self.forecast_at_data_ages(horizon)
        past = [Layer(data.years, data.rates, "."), Layer(data.years, self.fitted_rates)]
        future = Layer(ahead.years, ahead.rates, "--", (ahead.lower, ahead.upper))
        return rates_over_time(data.series, data.ages, [*past, future])

    def save(self, folder: str | Path) -> None:
        """Write `fit.json` and `arrays.npz` into the folder, for `load_fit`."""
        parts = {"model": name_of(self.model), "params": self.model.explicit_params, "seed": self.seed}
        parts |= {"data_fingerprint": self.data.fingerprint, "data": self.data, "estimate": self.estimate}
        parts |= {"calibration": self.calibration, "shocks": self.shocks, "basis": self.stated_basis}
        write_fit(parts, Path(folder))

    def what_if(self, basis: str | None = None, **settings: Any) -> "Fit":
        """`with_basis`, for a caller that needs only some of the series. A base table may lack the others."""
        start = self.basis if basis is None else replace(Basis.of_model(self.shocks), preset=self.basis.preset)
        choice = (start.choice if basis is None else BasisChoice.named(basis)).changed(settings, self.data)
        return self.on_choice(choice, start) if basis or settings else self

    def as_champion(self, choice: BasisChoice) -> "Fit":
        return self.on_choice(choice, replace(Basis.of_model(self.shocks), preset="default"))

    def on_choice(self, choice: BasisChoice, start: Basis) -> "Fit":
        """With the steps of `start` that the choice leaves as they are."""
        validated_years = self.calibration.steps * self.data.year_step if self.calibration else FOLLOWED
        return self.on(start.changed(choice, self.calm, self.shocks, validated_years))

    def on_basis_of(self, other: "Fit") -> "Fit":
        return self.on(other.basis.refitted(self.calm, self.shocks))

    def with_shocks(self, shocks: Shocks) -> "Fit":
        """Fitted again to the same data, with another reading of its years."""
        return replace(self.refit(shocks.removed_from(self.data)), data=self.data, saved_shocks=shocks).on_basis_of(
            self
        )

    def on(self, basis: Basis) -> "Fit":
        fit = replace(self, stated_basis=basis)
        # The model is not run again.
        vars(fit)["projection"] = self.projection
        return fit

    def notes(self) -> list[StepNote]:
        """From the projection on, for every description of the forecast."""
        name, years = name_of(self.model), self.training.years
        fitted = f"{years[0]}-{years[-1] + self.data.year_step - 1}"
        without = "the passing excess of shocks" if self.shocks.is_by_degree else "the shock years"
        sentence = (
            f"The model {name}, fitted to {fitted}{f' without {without}' * bool((self.shocks.weights < 1).any())}."
        )
        own = StepNote(
            "projection", "Raw projection", sentence, "estimated", {"model": name, "params": self.model.params}
        )
        return [own, *self.basis.notes(self.data, self.calm)]

    @property
    def interval_label(self) -> str:
        if self.model.has_own_intervals:
            return "the model's own, not calibrated"
        return "calibrated on validation errors" if self.calibration else "not calibrated"

    def log_forecast(self, steps: int) -> Array:
        """Central log rates at the data's ages, shaped (series, age, step). Raises FitError if they diverge."""
        return self._log_rates(self.basis, steps)

    def log_trend(self, steps: int) -> Array:
        """The same without a shock's tail."""
        return self._log_rates(self.basis.without(ShockTail), steps)

    def spread(self, steps: int) -> uncertainty.Spread:
        return self._uncertainty(steps).spread

    def forecast_at_data_ages(
        self, horizon: int, level: float = 0.95, *, interval: str = "observed", bootstrap: int = 0
    ) -> Forecast:
        """Before the closure and any base table."""
        check_level(level)
        check_refits(bootstrap)
        if interval not in ("observed", "trend"):
            raise InputError(f"The interval is '{interval}'. Choose from: observed, trend.")
        data, steps = self.data, self._steps(horizon)
        point, spread = self.log_forecast(steps), self._uncertainty(steps, bootstrap).spread
        lower, upper = uncertainty.bounds(point, spread, level, observed=interval == "observed")
        years = data.years[-1] + data.year_step * np.arange(1, steps + 1)
        return Forecast(data.series, data.ages, data.age_widths, years, np.exp(point), lower, upper, level)

    def path_batches(
        self, horizon: int, paths: int, seed: int = 0, *, bootstrap: int = 0, cells: Cells = EVERY_CELL
    ) -> Iterator[Array]:
        """Paths at the data's ages, a few at a time, so that up to a million take little memory."""
        check_paths(paths)
        check_refits(bootstrap)
        centre = self.log_forecast(steps := self._steps(horizon))
        cells = replace(cells, shared_draws=cells.shared_draws and len(self.data.series) > _FEW_SERIES)
        batches = self._uncertainty(steps, bootstrap).log_paths(centre, paths, seed, cells)
        return (np.exp(logs.clip(LOWEST_LOG_RATE, HIGHEST_LOG_RATE, out=logs), out=logs) for logs in batches)

    def _log_rates(self, basis: Basis, steps: int) -> Array:
        return require_sane(basis.log_rates(self.projection.log_rates, self.data, steps), self.data)

    def _uncertainty(self, steps: int, bootstrap: int = 0) -> Uncertainty:
        basis, tail = self.basis.without_given_rate().without(ShockTail), self.basis.step(ShockTail)
        # The latest is kept, so that an interval and many batches of paths share their work.
        if self._kept.get("steps") != steps:
            point, own = self._log_rates(basis, steps), self.projection
            paths, kind = partial(own.deviations, steps), (self.model.has_own_intervals, bool(basis.step(LongRun)))
            trend = uncertainty.PointForecast(
                self.calm, point, paths, own.variances(steps, self.seed), self.calibration, *kind
            )
            self._kept.update(trend=trend, steps=steps)
        lingering = tail.carried.doubt(steps) if tail and tail.shocks.excess.any() else None
        return Uncertainty(self._kept["trend"], lingering, self._shifts(basis, bootstrap, steps) if bootstrap else None)

    def _shifts(self, basis: Basis, count: int, steps: int) -> Array:
        if count not in self._kept:
            # Each has its own training seed too, so a network's luck in training counts.
            seeds = np.random.SeedSequence(self.seed).generate_state(count).tolist()
            self._kept[count] = [self.model.fit(resampled(self.calm, seed), seed=seed) for seed in seeds]
        try:
            return parameter_shifts(np.stack([refit.on(basis).log_forecast(steps) for refit in self._kept[count]]))
        except FitError as error:
            raise FitError(f"The model is unstable when refitted to resampled deaths. {error}") from None

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        return {}

    def _steps(self, horizon: int) -> int:
        if not 1 <= horizon <= _LONGEST_HORIZON:
            raise InputError(f"The horizon is {horizon}. Give a number of years from 1 to {_LONGEST_HORIZON}.")
        return self.data.steps_in(horizon)

    def __repr__(self) -> str:
        return f"<Fit: {type(self.model).__name__} with {self.n_parameters} parameters on {self.data!r}>"
