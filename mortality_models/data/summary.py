"""Describe data in lines of text."""

import textwrap

import numpy as np

from mortality_models.data.amounts import weightings_of
from mortality_models.data.amounts.wording import by_weighting, quantity_text
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.readers.lexicon.ages import AgeGroup
from mortality_models.data.readers.reading import some
from mortality_models.data.totals import without_spare_totals


def overview(data: MortalityData) -> list[str]:
    groups = [AgeGroup(int(low), width) for low, width in zip(data.ages, data.age_widths, strict=True)]
    is_grouped = any(1 < group.width < np.inf for group in groups)
    ages = f"{some(groups[:3])} ... {groups[-1]}" if is_grouped and len(groups) > 4 else some(groups)
    facts = {
        "Quantity": quantity_text(data),
        **_weighting(data),
        "Populations": some(data.populations, 12),
        "Years": _years(data) + f" in periods of {data.year_step} years" * (data.year_step > 1),
        "Ages": f"{ages} ({len(groups)} groups)" if is_grouped else _ages(data),
        "Fingerprint": data.fingerprint,
    }
    return [textwrap.fill(f"{name:<13}{text}", 80, subsequent_indent=" " * 13) for name, text in facts.items()]


def _weighting(data: MortalityData) -> dict[str, str]:
    if not by_weighting(data):
        return {}
    text = data.weighting + "".join(f". The source also has {x}" for x in weightings_of(data) if x != data.weighting)
    if data.weighting == "amounts" and data.has_counts:
        counted = without_spare_totals(data)
        text += f". The amounts are as noisy as {counted.deaths[counted.usable].sum():,.0f} equivalent deaths"
    return {"Weighting": text}


def series_table(data: MortalityData) -> list[str]:
    """One row a series. Missing cells are counted within the series' own years."""
    rows: list[tuple[str, ...]] = [("Population", "Sex", "Years", "Ages", "Cells", "Missing", "Empty")]
    for number, series in enumerate(data.series):
        one = data.take(series=[number]).trimmed_years()
        counts = one.rates.size, (~one.usable).sum(), (one.rates == 0).sum()
        rows.append((*series, _years(one), _ages(one.trimmed()), *(f"{count:,}" for count in counts)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(f"{cell:{'<' if n < 4 else '>'}{widths[n]}}" for n, cell in enumerate(row)) for row in rows]
    return [*lines, "A missing cell has no rate. In an empty cell nobody died."]


def _years(data: MortalityData) -> str:
    return f"{data.years[0]}-{data.last_year}"


def _ages(data: MortalityData) -> str:
    low, width = data.ages[-1], data.age_widths[-1]
    return f"{data.ages[0]}-{low}+" if np.isinf(width) else f"{data.ages[0]}-{low + width - 1:.0f}"
