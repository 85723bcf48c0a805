"""One more year of data, as a fit expects it: underlying rates, and the deaths that follow from them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mortality_models.data.exposure import exposure_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import alignment
from mortality_models.data.shocks import by_thresholds, shocks_of
from mortality_models.models.catalog import create_model
from mortality_models.models.fit import Fit
from mortality_models.models.uncertainty.sampling import future_exposure

_CELLS_AT_ONCE = 1_000_000
# Logs of actual over expected deaths, closest together where most years lie.
_SURPRISES = 0.03 * np.sinh(np.linspace(-3, 3, 21))


class SimulatedYears(NamedTuple):
    """A batch of outcomes, each shaped (outcome, series, age)."""

    log_rates: Array
    deaths: Array
    reference_deaths: Array | None


class NextYear:
    """Simulates the year after a fit's data, and after its reference's."""

    def __init__(self, fit: Fit) -> None:
        self.fit, data = fit, fit.data
        self.log_rates = fit.log_forecast(1)[..., 0]
        # The ages that each series had in its last year are observed again.
        is_observed = (data.usable & (data.periods_to_end == 1)).any(axis=-1)
        self.exposure = (
            is_observed * future_exposure(data, exposure_of(data), np.exp(self.log_rates)[..., None])[..., 0]
        )
        # A champion may have no single model of its reference. One year on, the choice hardly matters.
        self.reference = NextYear(create_model("local_trend").fit(data.reference)) if data.reference else None

    @property
    def expected_deaths(self) -> Array:
        return np.asarray(self.exposure * np.exp(self.log_rates))

    def outcomes(self, count: int, seed: int) -> Iterator[SimulatedYears]:
        generator, size = np.random.default_rng([seed, 1]), max(_CELLS_AT_ONCE // self.exposure.size, 100)
        for done in range(0, count, size):
            moves, reference_deaths = self._moves(min(size, count - done), generator), None
            if self.reference:
                theirs = self.reference._moves(len(moves), generator)
                reference_deaths = generator.poisson(self.reference.expected_deaths * np.exp(theirs))
                moves = self._following(moves, theirs, self.reference.fit.data)
            deaths = generator.poisson(self.expected_deaths * np.exp(moves))
            yield SimulatedYears(self.log_rates + moves, deaths, reference_deaths)

    def data_with(self, deaths: Array, reference_deaths: Array | None = None) -> MortalityData:
        """The fit's data and one more year, as a retrain would get it: its rule for shocks reads all years anew."""
        data, exposure = by_thresholds(self.fit.data, wanted=False), np.where(self.exposure > 0, self.exposure, np.nan)
        known = np.where(np.isfinite(data.deaths + data.exposure).any(axis=-1) & (self.exposure > 0), 1, np.nan)
        year = {"rates": deaths / exposure, "deaths": known * deaths, "exposure": known * exposure}
        cells: dict[str, Any] = {
            name: np.concatenate([getattr(data, name), new[..., None]], axis=-1) for name, new in year.items()
        }
        reference = (
            self.reference.data_with(reference_deaths) if self.reference and reference_deaths is not None else None
        )
        return replace(data, years=np.append(data.years, data.years[-1] + 1), reference=reference, **cells)

    def passing(self, deaths: Array) -> Array:
        """About how much a refit would take out of years with these deaths, shaped (outcome, series)."""
        names = [series.population for series in self.fit.data.series]
        actual, expected = (one.sum(axis=-1) @ np.equal.outer(names, names) for one in (deaths, self.expected_deaths))
        surprises = np.log((actual + 0.5) / (expected + 0.5))
        return np.column_stack([np.interp(u, _SURPRISES, p) for u, p in zip(surprises.T, self._passing, strict=True)])

    @cached_property
    def _passing(self) -> Array:
        """For each series and each of `_SURPRISES`."""
        longer = (self.data_with(self.expected_deaths * np.exp(surprise)) for surprise in _SURPRISES)
        shares = self.expected_deaths / self.expected_deaths.sum(axis=-1, keepdims=True).clip(min=1e-30)
        return np.column_stack([(shocks_of(data).passing[..., -1] * shares).sum(axis=-1) for data in longer])

    def _moves(self, count: int, generator: np.random.Generator) -> Array:
        rates = np.concatenate(list(self.fit.path_batches(1, count, int(generator.integers(2**32)))))
        return np.asarray(np.log(rates[..., 0]) - self.log_rates)

    def _following(self, own: Array, theirs: Array, reference: MortalityData) -> Array:
        """Moves of the same size as `own` that share the reference's, if both are of the same calendar year."""
        data = self.fit.data
        if reference.last_year != data.last_year:
            return own
        shared = alignment(data, reference).of_changes(theirs[..., None])[..., 0]
        size, shared_size = (moves.std(axis=0).clip(min=1e-12) for moves in (own, shared))
        correlation = np.minimum(shared_size / size, 1)
        return np.asarray(correlation * size / shared_size * shared + np.sqrt(1 - correlation**2) * own)
