"""The `relative` model."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from mortality_models.data.exposure import counts_of
from mortality_models.data.log_rates import fill
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.reference import Alignment, alignment, reference_rates
from mortality_models.errors import UnsuitableDataError
from mortality_models.models.base import Model
from mortality_models.models.estimate import Context, Estimate, Noise
from mortality_models.models.families.relative.ratio import Ratio, TimeTerm, fit_ratio
from mortality_models.models.families.relative.reference_model import AUTO, fit_reference, model_of
from mortality_models.models.fit import Fit
from mortality_models.models.names import name_of
from mortality_models.models.user_code import NamesUserCode

# The standard deviation of the log ratio's drift around its lasting value.
_DRIFT = 0.03
# The reference's ages beyond the data's that are forecast with them. Far ones would choose its model for no purpose.
_AGE_MARGIN = 5
_LONGEST_EXTRAPOLATION = 21


def _known_model(value: Any) -> dict[str, Any]:
    settings = dict(value) if isinstance(value, dict) else {"name": value}
    if not isinstance(settings.get("name"), str) or (settings["name"] == AUTO and len(settings) > 1):
        raise ValueError("name the model that these settings are for, as in reference_model=lee_carter")
    if settings["name"] != AUTO and model_of(settings).uses_reference:
        raise ValueError("the reference has no reference of its own. Choose another model, or auto")
    return settings


class Relative(Model, NamesUserCode):
    """A reference population's forecast, times a ratio that is smooth over ages and shrunk by credibility."""

    reference_model: Annotated[dict[str, Any], BeforeValidator(_known_model)] = Field(
        {"name": AUTO}, description="Any model, with its settings after a dot. auto chooses on the reference's history"
    )
    shrinkage: float = Field(
        1.0, ge=0.01, le=100, description="Above 1, the ratio stays nearer to 1 and to a flat line"
    )
    by_age: bool = Field(True, description="False gives one actual/expected ratio for each series, with no shrinkage")
    time_term: bool = Field(True, description="Let recent years move the ratio, which then reverts")
    reversion_years: float = Field(10.0, gt=0, le=1000, description="In which the time term halves")

    formula = "log m(x, t) = the reference's log m(x, t) + r(x, sex) + k(t)"

    @property
    def uses_reference(self) -> bool:
        return True

    @property
    def has_own_intervals(self) -> bool:
        return True

    @property
    def is_network(self) -> bool:
        return self.reference_model["name"] != AUTO and self._model(self.reference_model).is_network

    def check(self, data: MortalityData) -> None:
        if data.reference is None:
            raise UnsuitableDataError(
                f"relative needs a larger population to follow, with years up to {data.last_year}. "
                "Give one with --reference."
            )
        reference = _followed(data)
        if reference.ages[0] > data.ages[0] or data.ages[-1] > reference.mid_ages[-1] + _LONGEST_EXTRAPOLATION:
            raise UnsuitableDataError(
                f"The data has {data.extent} and the reference {data.reference.extent}. Give a reference that covers "
                f"those ages, or add --ages {max(reference.ages[0], data.ages[0])}-{reference.ages[-1]}."
            )
        if not np.intersect1d(reference.years, self.training_data(data).years).size:
            raise UnsuitableDataError("The reference has none of the years that are fitted. Give more years of either.")
        if self.reference_model["name"] != AUTO:
            self._model(self.reference_model).check(reference)

    def estimate(self, data: MortalityData, context: Context) -> Estimate:
        reference = _followed(data)
        named = None if self.reference_model["name"] == AUTO else self._model(self.reference_model)
        trend, aligned = fit_reference(named, reference, context), alignment(data, reference)
        # Observed rates hold the hard winters that the data also had. The model fills in the years that they lack.
        observed = np.log(reference_rates(replace(data, reference=reference)))
        logs = np.where(np.isfinite(observed), observed, aligned.of_levels(_log_rates(trend, data.years, Noise()))[0])
        deaths, exposure = (cells * (data.years >= reference.years[0]) for cells in counts_of(data))
        time = TimeTerm(_DRIFT * self.time_term, self._persistence(data))
        ratio = fit_ratio(data, deaths, exposure * np.exp(logs), time, self.shrinkage, self.by_age)
        chosen = {"name": name_of(trend.model)} | trend.model.explicit_params
        return Estimate(
            logs + ratio.by_age[..., None] + ratio.by_year[:, None],
            ratio._asdict() | aligned._asdict(),
            n_parameters=max(round(float(ratio.freedom)), 1),
            diagnostics={"reference_model": chosen["name"]},
            parts={"reference": trend.estimate},
            constants={"reference_model": chosen, "age_margin": _AGE_MARGIN, "drift": _DRIFT},
        )

    def project(self, estimate: Estimate, data: MortalityData, steps: int, noise: Noise) -> Array:
        ratio, saved = _ratio_of(estimate), estimate.constants
        trend = Fit(
            self._model(saved["reference_model"]), _followed(data, saved["age_margin"]), estimate.parts["reference"]
        )
        aligned = Alignment(*(estimate.arrays[name] for name in Alignment._fields))
        own, persistence = ratio.populations, self._persistence(data)
        errors = (ratio.doubt @ noise.normal(*ratio.doubt.shape[:2], steps=1))[:, own]
        # The ratio drifts even where no time term follows it, and then from an unknown start.
        unseen = saved["drift"] * (not self.time_term) * noise.normal(len(ratio.doubt), steps=1)[:, own]
        shocks = saved["drift"] * np.sqrt(1 - persistence**2) * noise.normal(len(ratio.doubt), steps=steps)[:, own]
        lags = np.arange(steps) - np.arange(steps)[:, None]
        drift = (ratio.by_year[:, -1:] + errors[:, :, -1] + unseen) * persistence ** np.arange(1, steps + 1)
        drift = drift + shocks @ np.triu(persistence ** np.abs(lags))
        logs = aligned.of_levels(_log_rates(trend, data.years[-1] + data.year_step * np.arange(1, steps + 1), noise))
        return np.asarray(logs + ratio.by_age[..., None] + ratio.basis @ errors[:, :, :-1] + drift[:, :, None])

    @staticmethod
    def ratio(estimate: Estimate) -> tuple[Array, Array]:
        """The fitted ratio in the last year and the standard deviation of its log, both shaped (series, age)."""
        ratio = _ratio_of(estimate)
        doubt = ratio.doubt[ratio.populations]
        loadings = ratio.basis @ doubt[:, :-1] + doubt[:, -1:]
        return np.exp(ratio.by_age + ratio.by_year[:, -1:]), np.linalg.norm(loadings, axis=-1)

    def _model(self, settings: dict[str, Any]) -> Model:
        with self.own_code():
            return model_of(settings)

    def _persistence(self, data: MortalityData) -> float:
        return float(0.5 ** (data.year_step / self.reversion_years))


def _ratio_of(estimate: Estimate) -> Ratio:
    return Ratio(*(estimate.arrays[name] for name in Ratio._fields))


def _followed(data: MortalityData, margin: int = _AGE_MARGIN) -> MortalityData:
    """The reference at the ages near the data's."""
    reference = data.reference
    assert reference
    ends, last = reference.ages + reference.age_widths, data.ages[-1] + data.age_widths[-1]
    near = (ends > data.ages[0] - margin) & (reference.ages < last + margin)
    return reference.take(ages=near).trimmed()


def _log_rates(trend: Fit, years: Array, noise: Noise) -> Array:
    """The reference in these years, shaped (path, series, age, year): as fitted while it has data, then forecast."""
    past = trend.data
    periods = ((years - past.years[0]) // past.year_step).clip(min=0)
    known, ahead = periods[periods < len(past.years)], periods[periods >= len(past.years)] - len(past.years)
    logs = fill(np.log(trend.fitted_rates))[None, ..., known] if len(known) else np.empty((1, *past.shape[:2], 0))
    if not len(ahead):
        return logs
    steps = int(ahead[-1]) + 1
    if noise.active:
        future = np.log(trend.simulate(steps * past.year_step, noise.paths, int(noise.generator().integers(2**32))))
    else:
        future = trend.log_forecast(steps)[None]
    return np.concatenate([np.repeat(logs, len(future), axis=0), future[..., ahead]], axis=-1)
