"""Several models, each forecasting the ages at which it did best."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import FitError, UnsuitableDataError
from mortality_models.models.base import Model
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.members import Member
from mortality_models.models.fit import Fit
from mortality_models.models.projector import MIN_PERIODS


def _two_or_more(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) < 2:
        raise ValueError("give a list of two or more models, such as [lee_carter, ar_arch]")
    return value


class BestByAge(Model):
    """For each age group, the member that best forecast the last years of the training data."""

    formula = "m(x, t) = the forecast of the member with the lowest hold-out error in the age group of x"

    members: Annotated[tuple[Member, ...], BeforeValidator(_two_or_more)] = Field(
        (Member(model="lee_carter"), Member(model="ar_arch"), Member(model="random_walk")),
        description="The models to choose from, each a name or {model: name, params: {...}}",
    )
    holdout: int = Field(10, ge=1, description="The last training years that judge the members; a third at most")
    group_width: int = Field(10, ge=1, description="Years of age in a group")

    @property
    def is_network(self) -> bool:
        return any(model.is_network for model in self._models().values())

    @property
    def uses_reference(self) -> bool:
        return any(model.uses_reference for model in self._models().values())

    def check(self, data: MortalityData) -> None:
        for model in self._models().values():
            model.check(data)

    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        models, groups = self._models(), data.ages // self.group_width
        errors, failures = self._holdout_errors(data, context)
        names = list(errors)
        choice = np.empty(len(groups), dtype=int)
        for group in np.unique(groups):
            choice[groups == group] = np.argmin([errors[name][groups == group].sum() for name in names])
        chosen, choice = np.unique(choice, return_inverse=True)
        fits = {names[number]: _fit(models[names[number]], data, context) for number in chosen}
        by_age = {
            f"from {data.ages[first]}": list(fits)[choice[first]] for first in np.unique(groups, return_index=True)[1]
        }
        return Estimate(
            _by_choice([np.log(fit.fitted_rates) for fit in fits.values()], choice),
            {"choice": choice},
            n_parameters=sum(fit.n_parameters for fit in fits.values()),
            n_index_parameters=sum(fit.estimate.n_index_parameters for fit in fits.values()),
            diagnostics={"chosen": by_age} | ({"failed": failures} if failures else {}),
            parts={name: fit.estimate for name, fit in fits.items()},
        )

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        models = self._models()
        fits = [Fit(models[name], data, part) for name, part in estimate.parts.items()]
        return _by_choice([fit.projection.log_paths(steps, noise) for fit in fits], estimate.arrays["choice"])

    def _models(self) -> dict[str, Model]:
        return {f"{number} {member.model}": member.create() for number, member in enumerate(self.members, start=1)}

    def _holdout_errors(self, data: MortalityData, context: Context) -> tuple[dict[str, Array], dict[str, str]]:
        """Each member's sum of squared log errors by age, and the reason of each member that failed."""
        past, future = self._split(data)
        observed = np.log(np.where(future.rates > 0, future.rates, np.nan))
        errors, failures = {}, {}
        for name, model in self._models().items():
            try:
                forecast = _fit(model, past, context).log_forecast(len(future.years))
                errors[name] = np.nansum((forecast - observed) ** 2, axis=(0, 2))
            except (FitError, UnsuitableDataError) as error:
                failures[name] = str(error)
        if not errors:
            raise FitError(f"Every member failed on the hold-out. {' '.join(failures.values())}")
        return errors, failures

    def _split(self, data: MortalityData) -> tuple[MortalityData, MortalityData]:
        present = np.flatnonzero(data.usable_years.any(axis=0))
        start = present[-min(data.steps_in(self.holdout), len(present) // 3)]
        series = data.usable_years[:, :start].sum(axis=1) >= MIN_PERIODS
        if not series.any():
            raise UnsuitableDataError(
                f"best_by_age needs {MIN_PERIODS} years before its hold-out, which starts in {data.years[start]}. "
                "Give more years."
            )
        return data.take(series, years=slice(start)), data.take(series, years=slice(start, None))


def _fit(model: Model, data: MortalityData, context: Context) -> Fit:
    return model.fit(data, seed=context.seed, device=context.device)


def _by_choice(tables: list[Array], choice: Array) -> Array:
    """Each age from its chosen table. Age is the last axis but one."""
    return np.select([choice[:, None] == number for number in range(len(tables))], tables)
