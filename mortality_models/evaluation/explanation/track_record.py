"""How the same model and basis would have fared from earlier years of the user's own data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.evaluation.explanation.pension import Pension
from mortality_models.life_tables.surface import Surface
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.fit import Fit

HORIZONS = (10, 20, 30)
_YEARS_BACK, _FEWEST_YEARS = (40, 30, 20, 10), 10


class PastForecast(NamedTuple):
    """Of period life expectancy at the pension age, in `year`, from the data up to `origin`."""

    population: str
    sex: str
    origin: int
    horizon: int
    year: int
    forecast: float
    observed: float
    # Whether `year` is a shock year.
    shock: bool

    @property
    def error(self) -> float:
        return self.forecast - self.observed


@dataclass
class TrackRecord:
    forecasts: list[PastForecast] = field(default_factory=list)
    # Why any are missing.
    notes: list[str] = field(default_factory=list)

    def table(self, *, by_series: bool) -> list[tuple[str, str, list[float]]]:
        """Mean errors at each horizon, outside shock years: a row for each origin, and then one for all."""
        calm = [one for one in self.forecasts if not one.shock]
        labels = [f"{one.population} {one.sex}" if by_series else "All series" for one in calm]
        rows = []
        for label in dict.fromkeys(labels):
            own = [one for one, its in zip(calm, labels, strict=True) if its == label]
            groups = {str(year): [o for o in own if o.origin == year] for year in sorted({o.origin for o in own})}
            rows += [(label, name, _mean_errors(group)) for name, group in (groups | {"Mean": own}).items()]
        return rows

    @staticmethod
    def caption(age: int) -> str:
        return (
            f"Forecast less observed period life expectancy at {age}, in years: below zero, people lived longer than "
            "was forecast. Shock years are left out. The model's settings were chosen with some of these years in "
            "view, so this is likely to flatter it."
        )


def track_record(fit: Fit, pension: Pension) -> TrackRecord:
    """Origins lie whole decades before the last year without a shock. A base table is of other lives, and left out."""
    data, record = fit.data, TrackRecord()
    fit = fit.on(fit.basis.without(BaseTable))
    if not is_old_enough(data) or pension.age not in Surface(data, fit).rules.ages:
        return TrackRecord(notes=[f"The data's ages give no life expectancy at {pension.age}."])
    is_calm = data.usable_years.any(axis=0) & ~fit.shocks.years.any(axis=0)
    last = np.flatnonzero(is_calm)[-1] if is_calm.any() else len(data.years) - 1
    observed = _expectancies(Surface(data, fit), pension.age)
    for start in dict.fromkeys(max(last + 1 - data.steps_in(back), 0) for back in _YEARS_BACK):
        has_a_past = data.usable_years[:, :start].sum(axis=1) >= max(data.steps_in(_FEWEST_YEARS), 3)
        if has_a_past.any():
            past = data.take(has_a_past, years=slice(start))
            try:
                record.forecasts += _from_origin(fit, past, observed, pension)
            # A user's own model may raise anything, and the other origins stand without it.
            except Exception as error:
                record.notes.append(f"There is no forecast from {past.last_year}: {error}")
    if not record.forecasts and not record.notes:
        record.notes.append(f"A track record needs {_FEWEST_YEARS} years to fit, and {HORIZONS[0]} more to check.")
    return record


def _from_origin(fit: Fit, past: MortalityData, observed: Array, pension: Pension) -> Iterator[PastForecast]:
    data, known = fit.data, len(past.years)
    steps = {h: data.steps_in(h) for h in HORIZONS if known + data.steps_in(h) <= len(data.years)}
    forecast = _expectancies(Surface(past, fit.refit(past), max(steps.values())), pension.age)
    for series in (one for one in pension.series if one in past.series):
        for horizon, step in steps.items():
            own, period = data.series.index(series), known + step - 1
            figures = float(forecast[past.series.index(series), period]), float(observed[own, period])
            if np.isfinite(figures).all():
                when = past.last_year, horizon, int(data.years[period])
                yield PastForecast(*series, *when, *figures, bool(fit.shocks.years[own, period]))


def _expectancies(surface: Surface, age: int) -> Array:
    """Shaped (series, period)."""
    return surface.rules.expectancies(surface.rates, surface.given)[..., list(surface.rules.ages).index(age)]


def _mean_errors(forecasts: list[PastForecast]) -> list[float]:
    errors = ([one.error for one in forecasts if one.horizon == horizon] for horizon in HORIZONS)
    return [float(np.mean(own)) if own else np.nan for own in errors]
