"""A weighted mean of several models' log forecasts."""

from collections.abc import Sequence
from functools import reduce
from statistics import fmean
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from pydantic import Field, NonNegativeFloat

from mortality_models.data.log_rates import fill
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import InputError
from mortality_models.models.base import Model
from mortality_models.models.cells import EVERY_CELL, Cells
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.members import Member
from mortality_models.models.fit import Fit
from mortality_models.models.projection import Projection


class WeightedMember(Member):
    weight: float = Field(1.0, gt=0, description="Its share, relative to the others")
    by_age: dict[int, NonNegativeFloat] = Field(
        {}, description="Factors on the weight at some ages, interpolated between"
    )
    run: str | None = Field(None, description="The name of its run, in the sweep that made the ensemble")

    def weight_at(self, ages: Array) -> Array:
        known, factors = zip(*sorted(self.by_age.items() or [(0, 1.0)]), strict=True)
        return self.weight * np.interp(ages, known, factors)


class Ensemble(Model):
    """A weighted mean of other models. A sweep builds one from its winners."""

    formula = "log m(x, t) = the sum over members of weight x their log m(x, t)"

    members: tuple[WeightedMember, ...] = Field(
        (WeightedMember(model="lee_carter"), WeightedMember(model="random_walk")),
        min_length=1,
        description="The models, each a name or {model: name, params: {...}, weight: number}",
    )

    @property
    def is_network(self) -> bool:
        return any(member.create().is_network for member in self.members)

    @property
    def uses_reference(self) -> bool:
        return any(member.create().uses_reference for member in self.members)

    @property
    def has_own_intervals(self) -> bool:
        return all(member.create().has_own_intervals for member in self.members)

    @property
    def weights(self) -> Array:
        weights = np.array([member.weight for member in self.members])
        return weights / weights.sum()

    def weights_at(self, ages: Array) -> Array:
        """Shaped (age, member)."""
        weights = np.column_stack([member.weight_at(ages) for member in self.members])
        if not weights.any(axis=1).all():
            raise InputError(f"No member has any weight at age {ages[~weights.any(axis=1)][0]}. Raise one's by_age.")
        return weights / weights.sum(axis=1, keepdims=True)

    def check(self, data: MortalityData) -> None:
        self.weights_at(data.ages)
        for member in self.members:
            member.create().check(data)

    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        fits = [member.create().fit(data, seed=context.seed, device=context.device) for member in self.members]
        return self.assemble([fit.estimate for fit in fits], data)

    def assemble(self, estimates: Sequence[Estimate], data: MortalityData) -> Estimate:
        """The ensemble's estimate from those of its members, which may have been fitted elsewhere."""
        parts = {f"{n} {m.model}": part for n, (m, part) in enumerate(zip(self.members, estimates, strict=True), 1)}
        fitted = np.stack([np.log(fit.fitted_rates) for fit in self._fits(estimates, data)], axis=-1)
        # Before a member's window begins, the others share its weight.
        shares = np.where(np.isfinite(fitted), self.weights_at(data.ages)[:, None], 0)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(fitted * shares, axis=-1) / shares.sum(axis=-1)
        return Estimate(
            fill(mean),
            {},
            # A mean of fits is as free as their mean, not as all of them together.
            n_parameters=round(fmean([part.n_parameters for part in estimates], self.weights)),
            n_index_parameters=round(fmean([part.n_index_parameters for part in estimates], self.weights)),
            parts=parts,
        )

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        members = self._weighted(estimate, data)
        point = np.sum([weight * member.log_rates(steps)[None] for weight, member in members], axis=0)
        return point + self.path_deviations(estimate, data, steps, noise, EVERY_CELL) if noise.active else point

    def path_deviations(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise, cells: Cells) -> Array:
        """Members forecast the same future, so averaging must not shrink its uncertainty: variances average."""
        weights, members = zip(*self._weighted(estimate, data), strict=True)
        shares = {n: cells.of(weight) for n, weight in enumerate(weights)}
        plain = ((n, one) for n, one in enumerate(members) if not isinstance(one.model, Ensemble))
        if known := {n: cells.of(own) for n, one in plain if (own := one.known_variances(steps)) is not None}:
            # These are local trends, with paths of one kind. The first's, rescaled, stand for the others'.
            first, total = min(known), sum(shares.pop(n) * own for n, own in known.items())
            shares[first] = total / known[first].clip(min=1e-30)
        parts = (np.sqrt(share) * members[n].deviations(steps, noise, cells) for n, share in shares.items())
        return reduce(np.add, parts)

    def path_variances(self, estimate: Estimate, data: MortalityData, steps: int) -> Array:
        members = self._weighted(estimate, data)
        return reduce(np.add, (weight * member.variances(steps, seed=0) for weight, member in members))

    def _weighted(self, estimate: Estimate, data: MortalityData) -> list[tuple[Array, Projection]]:
        """Each member's weights, shaped (age, 1), and its projection."""
        fits = self._fits(list(estimate.parts.values()), data)
        return list(zip(self.weights_at(data.ages).T[..., None], (fit.projection for fit in fits), strict=True))

    # The latest are kept, or each batch of paths would work out the members' forecasts and variances anew. They hold
    # the objects whose ids are their key.
    @cached(LRUCache(4), key=lambda self, parts, data: (repr(self), id(data), *map(id, parts)), lock=Lock())
    def _fits(self, estimates: Sequence[Estimate], data: MortalityData) -> list[Fit]:
        return [Fit(member.create(), data, part) for member, part in zip(self.members, estimates, strict=True)]
