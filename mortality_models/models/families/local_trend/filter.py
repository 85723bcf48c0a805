"""Follows every series through the years, sharing what they have in common."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.models.cells import Cells
from mortality_models.models.estimate import Noise
from mortality_models.models.families.local_trend.dynamics import Dynamics
from mortality_models.models.families.local_trend.state_space import Covariances, StateSpace
from mortality_models.models.families.local_trend.tiers import Information, Tier, tiers_of
from mortality_models.models.numerics.sexes import couples

_FIRST_PERIODS = 3
_FIRST_BANDWIDTH = 8
# A log of few deaths is far from normal, so this many are added to both the observed and the expected.
_PADDING = 3.0


class State(NamedTuple):
    """A row for each series: the smooth curves, and the effects of single ages and single cohorts."""

    curves: Array
    ages: Array
    cohorts: Array


class TrendFilter:
    def __init__(self, data: MortalityData, dynamics: Dynamics) -> None:
        self.data, self.dynamics = data, dynamics
        self.space = StateSpace(dynamics, data.mid_ages, data.year_step)
        self._keep = np.exp(-data.year_step / dynamics.cohort_years)
        self._follow_cohorts = self._keep * np.equal.outer(data.ages + data.year_step, data.ages)

    @cached_property
    def tiers(self) -> list[Tier]:
        return tiers_of(self.data.series, self.space)

    def states(self) -> Iterator[State]:
        """The state after each period. A period with no data only moves it on."""
        deaths, exposure = counts_of(self.data)
        state, self.tiers = self._first_state(deaths, exposure), tiers_of(self.data.series, self.space)
        age_prior, cohort_prior = self.dynamics.single_age**2, self.dynamics.single_cohort**2
        of_age, of_cohort = np.full(state.ages.shape, age_prior), np.full(state.ages.shape, cohort_prior)
        first, waiting = self.advanced(state).curves, np.ones((len(deaths), 1), bool)
        for died, exposed in zip(np.moveaxis(deaths, 2, 0), np.moveaxis(exposure, 2, 0), strict=True):
            state = self.advanced(state)
            # A series' first level is that of its own first years, so it must not move on before they come.
            held = self.space.with_levels_of(first, state.curves)
            state = state._replace(curves=np.where(waiting, held, state.curves))
            waiting &= ~exposed.any(axis=1, keepdims=True)
            of_age = of_age + (1 - self._keep) * age_prior
            of_cohort = cohort_prior + (of_cohort - cohort_prior) @ self._follow_cohorts**2
            expected = exposed * np.exp(self.log_rates(state))
            weights = expected / (1 + expected * (self.dynamics.single_cell**2 + of_age + of_cohort))
            change, errors = self._update_curves(surprise(died, expected), weights)
            age_gain, cohort_gain = of_age * weights, of_cohort * weights
            of_age, of_cohort = of_age * (1 - age_gain), of_cohort * (1 - cohort_gain)
            state = State(state.curves + change, state.ages + age_gain * errors, state.cohorts + cohort_gain * errors)
            yield state

    def advanced(self, state: State) -> State:
        return State(state.curves @ self.space.advance.T, state.ages, state.cohorts @ self._follow_cohorts)

    def log_rates(self, state: State) -> Array:
        return state.curves @ self.space.observe.T @ self.space.basis.T + state.ages + state.cohorts

    def forecast(self, state: State, steps: int) -> Array:
        """The log rates of the state's own period and of the next `steps`, shaped (series, age, 1 + step)."""
        states, (females, males) = [state], couples(self.data.series)
        yearly = np.array([self.dynamics.sexes_closing, self.dynamics.catching_up])
        closing, catching_up = 1 - (1 - yearly) ** self.data.year_step
        for _ in range(steps):
            states.append(self.advanced(states[-1]))
            slopes = states[-1].curves[:, self.space.lasting]
            slopes -= catching_up * (slopes - self.space.first_slope).clip(min=0)
            move = closing * (slopes[males] - slopes[females]) / 2
            slopes[males] -= move
            slopes[females] += move
        return np.stack([self.log_rates(state) for state in states], axis=-1)

    def doubts(self) -> Array:
        """How uncertain the last of `states` is: a square root of the covariance of each group of each tier."""
        covariances = np.concatenate([tier.covariance for tier in self.tiers])
        # Smooth curves have nearly singular covariances.
        jitter = 1e-10 * covariances.max() * np.eye(covariances.shape[-1])
        return np.linalg.cholesky(covariances + jitter).astype(np.float32)

    def variances(self, doubts: Array, steps: int) -> Array:
        """Those of `departures`, shaped (series, age, step)."""
        # The tiers are independent and move alike, so a series' covariances are the sums of its groups'.
        basis, seen = self.space.basis, self.space.seen_ahead(steps)
        now = np.sum([(own @ own.mT)[tier.groups] for tier, own in self._by_tier(doubts.astype(float))], axis=0)
        _, shocks, passing = self._of_all_tiers()
        added = passing + (seen[:-1] @ shocks @ seen[:-1].mT).cumsum(axis=0)
        pairs = (basis[:, None] * basis[..., None]).reshape(len(basis), -1)
        at_knots = (seen[1:] @ (seen[1:].reshape(-1, len(own)) @ own).reshape(seen[1:].shape).mT + added for own in now)
        return np.stack([pairs @ own.reshape(steps, -1).T for own in at_knots])

    def departures(self, doubts: Array, steps: int, noise: Noise) -> Array:
        """Simulated errors of `forecast`, shaped (path, series, age, step)."""
        streams = [tier.departures(doubt, noise.paths, noise.generator()) for tier, doubt in self._by_tier(doubts)]
        return np.asarray(self.space.basis @ np.stack([sum(map(next, streams)) for _ in range(steps)], axis=-1))

    def shared_departures(self, doubts: Array, steps: int, noise: Noise, cells: Cells) -> Array:
        """`departures` at these cells, with one set of draws for all series."""
        space, random, seen = self.space, noise.generator(), self.space.seen_ahead(steps)
        now = sum(
            (random.standard_normal((noise.paths, doubt.shape[-1]), np.float32) @ doubt.mT)[tier.groups]
            for tier, doubt in self._by_tier(doubts)
        )
        later = Tier(space, np.zeros(1, int), self._of_all_tiers()).departures(0 * doubts[:1], noise.paths, random)
        ages, ahead = cells.positions(len(self.data.ages), steps)
        effects = (space.basis @ seen[1:])[ahead, ages].astype(np.float32)
        of_now = np.tensordot(np.swapaxes(now, 0, 1), effects, (-1, -1))
        return np.asarray(of_now + cells.of(space.basis @ np.stack(list(islice(later, steps)), axis=-1)))

    def _of_all_tiers(self) -> Covariances:
        return Covariances(*(sum(parts) for parts in zip(*(tier.covariances for tier in self.tiers), strict=True)))

    def _by_tier(self, doubts: Array) -> Iterator[tuple[Tier, Array]]:
        ends = np.cumsum([tier.size for tier in self.tiers[:-1]], dtype=int)
        return zip(self.tiers, np.split(doubts, ends), strict=True)

    def _update_curves(self, errors: Array, weights: Array) -> tuple[Array, Array]:
        """Each tier explains what the wider ones left, allowing for what the narrower ones may yet explain."""
        basis, doubts = self.space.basis, [tier.advance() for tier in self.tiers]
        weighted = basis.T * weights[:, None]
        precision, changes = weighted @ basis, []
        for number, tier in enumerate(self.tiers):
            information, narrower = Information(precision, weighted @ errors[..., None]), doubts[number + 1 :]
            change, explained = tier.update(information.blurred(np.sum(narrower, axis=0)) if narrower else information)
            errors = errors - explained[..., 0] @ basis.T
            changes.append(change)
        return np.sum(changes, axis=0), errors

    def _first_state(self, deaths: Array, exposure: Array) -> State:
        """The age curve of all the data, moved to where each series starts."""
        basis = self.space.basis
        died, exposed = deaths.sum(axis=(0, 2)) + 0.5, exposure.sum(axis=(0, 2))
        logs = np.interp(self.data.ages, self.data.ages[exposed > 0], np.log(died[exposed > 0] / exposed[exposed > 0]))
        curve = np.linalg.lstsq(basis, logs)[0]
        early = (self.data.usable_years.cumsum(axis=1) <= _FIRST_PERIODS)[:, None]
        expected = (exposure * early).sum(axis=2) * np.exp(basis @ curve)
        near = np.exp(-0.5 * ((self.data.mid_ages[:, None] - self.space.knots) / _FIRST_BANDWIDTH) ** 2)
        shift = np.log(((deaths * early).sum(axis=2) @ near + 1) / (expected @ near + 1))
        return State(self.space.first_states(curve + shift), np.zeros(expected.shape), np.zeros(expected.shape))


def surprise(deaths: Array, expected: Array) -> Array:
    """The log of observed over expected deaths, in a form that is nearly unbiased for any count, zero included."""
    padded = expected + _PADDING
    excess = np.log((deaths + _PADDING) / padded) * padded + expected / padded / 2
    return np.divide(excess, expected, out=np.zeros_like(excess), where=expected > 0)
