"""The curves that groups of series share: all of them, each sex, each population, and each series alone."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array, Series
from mortality_models.models.trend_filter.state_space import Covariances, StateSpace


class Evidence(NamedTuple):
    """What a year says about each curve: its precision matrix, and that matrix times the curve's error."""

    precision: Array
    pull: Array

    def blurred(self, covariance: Array) -> "Evidence":
        """The same evidence, seen through one more error with this covariance."""
        both = np.concatenate([self.precision, self.pull], axis=2)
        solved = np.linalg.solve(np.eye(both.shape[1]) + self.precision @ covariance, both)
        return Evidence(solved[..., :-1], solved[..., -1:])


class Tier:
    """One Kalman filter for each group of series. Arguments and results have a row for each series."""

    def __init__(self, space: StateSpace, groups: Array, covariances: Covariances) -> None:
        self.space, self.groups, self.covariances = space, groups, covariances
        self.members = np.equal.outer(np.arange(groups.max() + 1), groups).astype(float)
        self.covariance = np.tile(covariances.first, (len(self.members), 1, 1))

    def advance(self) -> Array:
        """Move on by a period. Returns how uncertain this tier's part of the log rates now is, at the knots."""
        advance, observe = self.space.advance, self.space.observe
        self.covariance = advance @ self.covariance @ advance.T + self.covariances.shocks
        self._state_with_curve = self.covariance @ observe.T
        self._curve = observe @ self._state_with_curve + self.covariances.passing
        return self._curve[self.groups]

    def update(self, evidence: Evidence) -> tuple[Array, Array]:
        """Returns the change in the state, and the part of the error that this tier explains, at the knots."""
        pooled = Evidence(*(np.tensordot(self.members, part, axes=1) for part in evidence)).blurred(self._curve)
        covariance = self.covariance - self._state_with_curve @ pooled.precision @ self._state_with_curve.mT
        self.covariance = (covariance + covariance.mT) / 2
        return (self._state_with_curve @ pooled.pull)[self.groups, :, 0], (self._curve @ pooled.pull)[self.groups]


def tiers_of(series: tuple[Series, ...], space: StateSpace, alone: bool = False) -> list[Tier]:
    """The widest first. Tiers with the same groups are one, so a lone series has a single filter."""
    dynamics = space.dynamics
    shared, own = space.covariances(dynamics.shared), space.covariances(dynamics.own)
    merged: dict[tuple[int, ...], Covariances] = {}
    for labels, covariances, share in (
        ([s.population if alone else "" for s in series], shared, dynamics.both_sexes),
        ([str(s) if alone else s.sex for s in series], shared, 1 - dynamics.both_sexes),
        ([s.population for s in series], own, dynamics.both_sexes),
        ([str(s) for s in series], own, 1 - dynamics.both_sexes),
    ):
        groups = tuple(map(list(dict.fromkeys(labels)).index, labels))
        so_far = merged.get(groups, (0, 0, 0))
        merged[groups] = Covariances(*(old + share * new for old, new in zip(so_far, covariances, strict=True)))
    return [Tier(space, np.array(groups), merged[groups]) for groups in sorted(merged, key=max)]
