"""The defaults of a basis that the data plainly speaks against."""

import numpy as np

from mortality_models.data.exposure import counts_of
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks.standardised import deaths_by_age
from mortality_models.data.shocks.weights import overall
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.basis import Basis
from mortality_models.models.basis.long_run import LongRun
from mortality_models.models.basis.shock_tail import ShockTail

_YEARS, _FEWEST_PERIODS = 20, 5
# Mann and Kendall's statistic for a trend, at 1% on one side, and the least rise that is worth a warning.
_CLEAR_TREND, _LEAST_RISE = 2.33, 0.1
_LEAST_EXCESS = 0.01


def contradictions(basis: Basis, data: MortalityData, chosen: Array | None = None) -> list[str]:
    """A sentence for each, with its switch. `chosen` are the positions of the series to look at."""
    positions = range(len(data.series)) if chosen is None else chosen.tolist()
    rises = {number: rise for number in positions if (rise := _long_rise(data.take([number])))}
    long_run, tail, found = basis.step(LongRun), basis.step(ShockTail), []
    # With a reference the long run is the reference's, which a small population's own past does not refute.
    if rises and long_run and not long_run.is_given and not data.reference:
        found.append(
            f"{_rising(rises, data)}, yet the default basis assumes that this stops, and that rates stay level or "
            "fall in the long run. To keep the model's own trend, set `long_term_rate: model` under `basis`, or give "
            "--long-term-rate model; or give a rate of your own, which may be negative."
        )
    fades = tail and tail.course == "fading"
    fading = {n: rise for n, rise in rises.items() if tail and fades and tail.shocks.years[n, data.usable_years[n]][-1]}
    if fading and data.shock_rule.years == "auto":
        found.append(
            f"{_rising(fading, data)}, yet its last years are taken for a passing shock, whose excess fades from the "
            "first forecast year on. If the rise will last, set `shock_tail: permanent` under `basis`, or give "
            "--shock-tail permanent; or sweep with --shocks none."
        )
    return found + _counted_twice(basis.step(BaseTable), data, list(positions))


def _counted_twice(table: BaseTable | None, data: MortalityData, positions: list[int]) -> list[str]:
    if table and table.has_excess and (table.excess is None or not table.excess[positions].any()):
        return [
            f"The base table is said to hold an excess, but the model's data shows none in {table.year}, so nothing "
            "is taken out. Check `base_year`, or sweep on data that has that year, with `shocks` other than none."
        ]
    if not table or table.excess is None or table.has_excess is not None:
        return []
    deaths = (deaths_by_age(data) * (data.periods_to_end == 1)).sum(axis=-1)
    excess = np.expm1(overall(deaths[positions, None], table.excess[positions, None])).max()
    if excess < _LEAST_EXCESS:
        return []
    return [
        f"The base table is for {table.year}, when a passing shock raised deaths by up to {excess:.0%}. If the table "
        "holds that excess, it stays in every year of the forecast, and annuities are too low. To take it out, set "
        "`base_has_excess: true` under `basis`, or give --base-has-excess. If the table is free of it, set false or "
        "give --no-base-has-excess."
    ]


def _long_rise(series: MortalityData) -> tuple[float, int, int] | None:
    """Of age-standardised mortality, with its first and last year. A few shock years decide neither test."""
    periods = np.flatnonzero(series.usable_years[0])[-max(series.steps_in(_YEARS), _FEWEST_PERIODS) :]
    deaths, exposure = (cells[0][:, periods] for cells in counts_of(series))
    if (count := len(periods)) < _FEWEST_PERIODS:
        return None
    expected = deaths.sum(axis=1) / exposure.sum(axis=1).clip(min=1e-30) @ exposure
    levels, years = np.log((deaths.sum(axis=0) + 0.5) / (expected + 0.5)), series.years[periods]
    earlier, later = np.triu_indices(count, 1)
    slopes = (levels[later] - levels[earlier]) / (years[later] - years[earlier])
    statistic = np.sign(slopes).sum() / np.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    rise = float(np.expm1(np.median(slopes) * (years[-1] - years[0])))
    return (rise, int(years[0]), int(years[-1])) if statistic > _CLEAR_TREND and rise > _LEAST_RISE else None


def _rising(rises: dict[int, tuple[float, int, int]], data: MortalityData) -> str:
    worst = max(rises, key=lambda number: rises[number])
    rise, first, last = rises[worst]
    others = f" (and that of {len(rises) - 1} more series rose too)" * (len(rises) > 1)
    return f"The mortality of {data.series[worst]} rose by {rise:.0%} from {first} to {last}{others}"
