"""Shock years as text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import Shocks
from mortality_models.data.shocks.table import HIGHEST_SHOWN

_MOST_GROUPS, _MOST_NAMES = 6, 8


def year_ranges(years: Iterable[int], step: int = 1) -> str:
    """Periods by their first years, as `1918, 1940-1945`."""
    runs = groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0] * step)
    ends = ((run[0][1], run[-1][1] + step - 1) for run in (list(run) for _, run in runs))
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in ends)


def shock_text(by_population: Mapping[str, Sequence[int]], data: MortalityData) -> str:
    """Such as `2020-2022 in BEL, ITA; 2021 in POL`. It stays short however many populations there are."""
    groups: dict[str, list[str]] = {}
    for population, years in by_population.items():
        groups.setdefault(year_ranges(years, data.year_step), []).append(population)
    if len(groups) > _MOST_GROUPS:
        every = year_ranges({year for years in by_population.values() for year in years}, data.year_step)
        return f"{every}, each in some of {len(by_population)} populations"
    if len(groups) == 1 and len(by_population) == len(data.populations):
        return next(iter(groups))
    return "; ".join(
        f"{years} in {', '.join(names) if len(names) <= _MOST_NAMES else f'{len(names)} populations'}"
        for years, names in sorted(groups.items(), key=lambda group: -len(group[1]))
    )


def treatment(shocks: Shocks, data: MortalityData) -> str:
    """How the fit took the years, to follow the word `fitted`. Empty if every year counts in full."""
    hidden, weighted = (
        shock_text(replace(shocks, years=years).by_population(data), data)
        for years in (shocks.hidden, (shocks.weights < HIGHEST_SHOWN) & ~shocks.hidden)
    )
    parts = [f"without {hidden}"] * bool(hidden) + [f"with the passing excess taken out of {weighted}"] * bool(weighted)
    return ", and ".join(parts)


def weights_text(weights: Mapping[int, float]) -> str:
    """As `--shocks` takes them: `2020,2021,2022=0.25`."""
    return ",".join(f"{year}={weight:g}" if weight else str(year) for year, weight in sorted(weights.items()))
