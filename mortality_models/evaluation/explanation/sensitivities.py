"""A pension under other assumptions than those of the basis, one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.old_ages import OLD_AGE
from mortality_models.evaluation.explanation.pension import Pension
from mortality_models.models.basis.basis import Basis
from mortality_models.models.basis.closure import Closure
from mortality_models.models.basis.long_run import FOLLOWED, GIVEN_TAPER, LongRun
from mortality_models.models.basis.settings import BasisSettings
from mortality_models.models.basis.shock_tail import ShockTail
from mortality_models.models.basis.step import TrendStep
from mortality_models.models.basis.table import OLDEST_AGE
from mortality_models.models.fit import Fit

_HALF_A_POINT, _YEARS_OF_AGE = 0.005, 5


class Sensitivity(NamedTuple):
    name: str
    title: str
    sentence: str
    # As `Pension.valued` gives them.
    figures: Array


def sensitivities(fit: Fit, pension: Pension) -> list[Sensitivity]:
    variants = [*_long_term_rates(fit), _permanent_shock(fit), *_closures(fit)]
    return [Sensitivity(name, title, text, pension.valued(fit.on(basis))) for name, title, text, basis in variants]


def tied_model(label: str, other: Fit, fit: Fit, pension: Pension) -> Sensitivity:
    sentence = f"{label} on the same data and basis. It leads on validation, or cannot be told from the leader."
    return Sensitivity("tied_model", f"Model: {label}", sentence, pension.valued(other.on(fit.basis)))


_Variant = tuple[str, str, str, Basis]


def _long_term_rates(fit: Fit) -> Iterator[_Variant]:
    basis, long_run = fit.basis, fit.basis.step(LongRun)
    for way, shift in (("up", _HALF_A_POINT), ("down", -_HALF_A_POINT)):
        words = f"long_term_rate_{way}", f"Long-term rate {way} 0.5 points"
        if long_run and long_run.is_given:
            sentence = f"{100 * (long_run.rate + shift):g}% a year in place of {100 * long_run.rate:g}%."
            yield *words, sentence, basis.with_step(replace(long_run, rate=long_run.rate + shift), LongRun)
            continue
        phasing = long_run or LongRun.of(np.zeros(1), BasisSettings(), FOLLOWED)
        sentence = (
            f"Improvement is half a point {'higher' if shift > 0 else 'lower'}, phased in after year "
            f"{phasing.follow_years}, and tapering to nothing from age {GIVEN_TAPER[0]} to {GIVEN_TAPER[1]}."
        )
        yield *words, sentence, replace(basis, steps=(*basis.steps, _ExtraImprovement(shift, phasing)))


@dataclass(frozen=True, eq=False)
class _ExtraImprovement(TrendStep):
    size: float
    phasing: LongRun

    def apply(self, logs: Array, data: MortalityData) -> Array:
        years = data.year_step * np.append(0, 1 - self.phasing.model_weights(data, logs.shape[-1])).cumsum()
        return np.asarray(logs + np.log1p(-self.size * np.interp(data.ages, GIVEN_TAPER, (1, 0)))[:, None] * years)


def _permanent_shock(fit: Fit) -> _Variant:
    sentence = "The last year's excess never fades."
    if not fit.shocks.excess.any():
        sentence = "No shock has an excess left in the last year, so nothing changes."
    basis = fit.basis.with_step(ShockTail(fit.shocks, "permanent"), ShockTail)
    return "shocks_permanent", "Shocks are permanent", sentence, basis


def _closures(fit: Fit) -> Iterator[_Variant]:
    closure, table = fit.basis.step(Closure) or Closure(), fit.basis.choice.table
    if not is_old_enough(data := table.data if table else fit.data):
        return
    end = int(data.ages[-1] + np.nan_to_num(data.age_widths[-1], posinf=0))
    start = min(closure.close_from or end, end)
    if start < end:
        age = start + _YEARS_OF_AGE
        later = replace(closure, close_from=age if age < end else None)
        sentence = f"Kannisto's curve takes over at {min(age, end)}, not {start}."
    else:
        later = replace(closure, last_age=OLDEST_AGE)
        sentence = f"The closure already begins where the ages end. The curve runs on to {OLDEST_AGE}, if it is needed."
    yield "closure_later", "A later closure", sentence, fit.basis.with_step(later, Closure)
    if (age := min(start, closure.last_age) - _YEARS_OF_AGE) >= OLD_AGE:
        earlier = fit.basis.with_step(replace(closure, close_from=age), Closure)
        yield "closure_earlier", "An earlier closure", f"Kannisto's curve takes over at {age}.", earlier
