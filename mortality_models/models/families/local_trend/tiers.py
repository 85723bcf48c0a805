"""The curves that groups of series share: all of them, each sex, each population, and each series alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mortality_models.data.mortality_data import Array, Series
from mortality_models.models.families.local_trend.state_space import Covariances, StateSpace
from mortality_models.models.numerics.covariance import square_root


class Information(NamedTuple):
    """What a year says about each curve: its precision matrix, and that matrix times the curve's error."""

    precision: Array
    pull: Array

    def blurred(self, covariance: Array) -> "Information":
        """The same evidence, seen through one more error with this covariance."""
        both = np.concatenate([self.precision, self.pull], axis=2)
        solved = np.linalg.solve(np.eye(both.shape[1]) + self.precision @ covariance, both)
        return Information(solved[..., :-1], solved[..., -1:])


class Tier:
    """One Kalman filter for each group of series. Arguments and results have a row for each series."""

    def __init__(self, space: StateSpace, groups: Array, covariances: Covariances) -> None:
        self.space, self.groups, self.covariances = space, groups, covariances
        self.size = int(groups.max()) + 1
        self._members = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        self.covariance = np.tile(covariances.first, (self.size, 1, 1))

    def advance(self) -> Array:
        """Move on by a period. Returns how uncertain this tier's part of the log rates now is, at the knots."""
        self.space.advance_rows(self.covariance)
        self.covariance = self.covariance.mT.copy()
        self.space.advance_rows(self.covariance)
        self.covariance += self.covariances.shocks
        self._curve_with_state = self.space.observe_rows(self.covariance)
        self._curve = self._curve_with_state @ self.space.observe.T + self.covariances.passing
        return self._curve[self.groups]

    def update(self, information: Information) -> tuple[Array, Array]:
        """Returns the change in the state, and the part of the error that this tier explains, at the knots."""
        pooled = Information(*(self._summed(part) for part in information)).blurred(self._curve)
        with_curve, precision = self._curve_with_state.mT, (pooled.precision + pooled.precision.mT) / 2
        self.covariance -= with_curve @ (precision @ self._curve_with_state)
        return (with_curve @ pooled.pull)[self.groups, :, 0], (self._curve @ pooled.pull)[self.groups]

    def departures(self, doubt: Array, paths: int, random: np.random.Generator) -> Iterator[Array]:
        """Period by period, how far this tier may stray from its forecast, shaped (path, series, knot)."""
        # Single precision is ample for random draws, and twice as fast.
        roots = square_root(self.covariances.shocks), square_root(self.covariances.passing)
        shocks, passing, advance, observe = (
            matrix.astype(np.float32) for matrix in (*roots, self.space.advance, self.space.observe)
        )

        def drawn(root: Array) -> Array:
            return random.standard_normal((self.size, paths, root.shape[-1]), np.float32) @ root.mT

        states = drawn(doubt)
        while True:
            states = states @ advance.T + drawn(shocks)
            yield (states @ observe.T + drawn(passing))[self.groups].swapaxes(0, 1)

    def _summed(self, by_series: Array) -> Array:
        if self.size == len(self.groups):
            return by_series
        return np.asarray(self._members @ by_series.reshape(len(by_series), -1)).reshape(-1, *by_series.shape[1:])


def tiers_of(series: tuple[Series, ...], space: StateSpace) -> list[Tier]:
    """The widest first. Tiers with the same groups are one, so a lone series has a single filter."""
    dynamics = space.dynamics
    shared, own = space.covariances(dynamics.shared), space.covariances(dynamics.own)
    both, pooling = dynamics.both_sexes, dynamics.pooling
    populations, each = [s.population for s in series], [str(s) for s in series]
    merged: dict[tuple[int, ...], Covariances] = {}
    for labels, covariances, share in (
        ([""] * len(series), shared, both * pooling),
        ([s.sex for s in series], shared, (1 - both) * pooling),
        (populations, shared, both * (1 - pooling)),
        (each, shared, (1 - both) * (1 - pooling)),
        (populations, own, both),
        (each, own, 1 - both),
    ):
        if not share:
            continue
        groups = tuple(map(list(dict.fromkeys(labels)).index, labels))
        so_far = merged.get(groups, Covariances(*map(np.zeros_like, covariances)))
        merged[groups] = Covariances(*(old + share * new for old, new in zip(so_far, covariances, strict=True)))
    return [Tier(space, np.array(groups), merged[groups]) for groups in sorted(merged, key=max)]
