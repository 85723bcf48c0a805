"""Decide which columns label the rows and which hold the numbers."""

import re
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import pandas as pd

from mortality_models.data.readers.lexicon import vocabulary as words
from mortality_models.data.readers.lexicon.ages import age_in
from mortality_models.data.readers.lexicon.labels import (
    RATES,
    is_total,
    is_unwanted,
    per_in,
    quantities_of,
    quantity_in,
    sexes_of,
    unjoined,
    weighting_of_caption,
    weightings_listed,
)
from mortality_models.data.readers.lexicon.numbers import is_number
from mortality_models.data.readers.reading import NoTableError, UnwantedTableError, quoted
from mortality_models.data.readers.recognise.columns import Column
from mortality_models.data.readers.recognise.options import Options
from mortality_models.data.readers.recognise.tables import Table
from mortality_models.errors import InputError


@dataclass
class Layout:
    """`keys` label the rows and `values` hold the numbers. `others` are text that may describe or split the rows."""

    keys: dict[str, Column] = field(default_factory=dict)
    values: list[Column] = field(default_factory=list)
    places: list[Column] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)
    unused: list[Column] = field(default_factory=list)
    across: str | None = None


def recognise(table: Table, columns: list[Column], options: Options) -> Layout:
    layout = Layout({c.role: c for c in columns if c.role in ("year", "age", "sex", "quantity")})
    layout.places = [c for c in columns if c.role == "population"]
    free = [c for c in columns if c.role in (None, "value")]
    _take_weighting(layout, free)
    _take_named_keys(layout, free)
    if "year" not in layout.keys and any(c.year and c.is_numeric for c in free):
        layout.across = "year"
    elif "age" not in layout.keys and sum(bool(c.age) for c in free) > 1:
        layout.across = "age"
    _take_unnamed_keys(layout, free)
    _take_coded_populations(table, layout, free)
    if "year" not in layout.keys and layout.across != "year" and "cohort" in layout.keys:
        raise InputError(f"{table.sheet.place}: the table is by birth cohort. Give period data, by calendar year.")
    _refuse_overlong_rows(table, free)
    layout.others = [c for c in free if not c.is_numeric and not (layout.across and getattr(c, layout.across))]
    numeric = [c for c in free if c not in layout.others and (c.header or c.role or not table.header)]
    _take_values(layout, numeric, options)
    if not layout.values:
        raise (UnwantedTableError if any(is_unwanted(c.name) for c in numeric) else NoTableError)(
            f"{table.top}: no column of deaths, exposures or rates among "
            f"{quoted(c.name for c in columns)}. Name one with --quantity, such as --quantity COLUMN=deaths."
        )
    return layout


def _take_weighting(layout: Layout, free: list[Column]) -> None:
    """A column that says `Lives` or `Amounts` of each row. `Lives` and `Annuities` may be two populations."""
    for column in (c for c in free if not c.role and not c.is_numeric):
        if "population" in column.roles or words.POPULATION.match(column.name):
            continue
        labels = set(column.sample)
        says_amounts = "amounts" in map(weighting_of_caption, labels)
        if len(labels) < 5 and (
            (says_amounts and weightings_listed(labels)) or (len(labels) == 1 and words.AMOUNTS.match(min(labels)))
        ):
            layout.keys["weighting"] = column
            free.remove(column)
            return


def _take_named_keys(layout: Layout, free: list[Column]) -> None:
    for role in ("cohort", "width", "step", "age", "year", "sex"):
        named = [c for c in free if not c.role and role in c.roles]
        # "Age at death" is an age unless there is a plainer one. "Deaths by age" is not.
        named = [c for c in named if not quantity_in(c.name)] or [c for c in named if quantity_in(c.name) == "deaths"]
        if role in ("age", "year", "cohort"):
            named = [
                c
                for c in named
                if c.fit_to(role) >= (0.95 if quantity_in(c.name) and c.is_numeric else 0.4) or not c.sample
            ]
        elif role == "width":
            named = [c for c in named if not quantity_in(c.name) and not is_unwanted(c.name)]
        elif role == "sex":
            named = [c for c in named if not sexes_of([c.name])[0] and not c.year and not quantity_in(c.name)]
        named = [c for c in named if not c.is_numeric or not (c.year or (c.age and role == "age")) or c.index == 0]
        if any(c.sample for c in named):
            layout.keys.setdefault(role, max(named, key=partial(_fitness_as_key, role)))
        free[:] = [c for c in free if c not in named]
    places = [c for c in free if not c.role and c.sample and _names_populations(c, "width" in layout.keys)]
    layout.places = layout.places or places
    free[:] = [c for c in free if c not in places]


def _fitness_as_key(role: str, column: Column) -> tuple[float, ...]:
    """Of two columns of ages, labels such as `< 1 year` say more than codes, which may write it as 1."""
    telling = column.share(lambda cell: (age := age_in(cell)) and age.width) if role == "age" else 0
    return (
        round(column.fit_to(role) + 0.2 * bool(column.sample), 1),
        telling,
        not words.UPPER_END.occur_in(unjoined(column.name)),
    )


def _names_populations(column: Column, is_native: bool) -> bool:
    """A column called `population` may hold names or numbers of people."""
    if words.POPULATION.match(column.name):
        return is_native or not column.is_numeric or set(column.sample) == {"NA"}
    return "population" in column.roles and not (column.is_numeric and (quantity_in(column.name) or column.year))


def _take_coded_populations(table: Table, layout: Layout, free: list[Column]) -> None:
    """Beside exposures, a column `population` with a few codes such as NA or 101 names the populations."""
    column = next((c for c in free if words.POPULATION.match(c.name) and not c.role and c.sample), None)
    if column is None or layout.places:
        return
    codes = set(column.sample)
    is_spare = bool({"exposure", *RATES} & set(quantities_of([c.name for c in free])))
    are_few = 2 * len(codes) <= len(column.sample) and all(code.isalnum() for code in codes)
    keys = pd.DataFrame(table.cells[:, [key.index for key in layout.keys.values()]], dtype=object)
    are_written_as_codes = all(re.fullmatch(r"0\d+|[A-Z]{2,3}", code) for code in codes)
    if are_written_as_codes or (is_spare and are_few and keys.duplicated().any()):
        layout.places = [column]
        free.remove(column)


def _take_unnamed_keys(layout: Layout, free: list[Column]) -> None:
    for role in ("sex", "year", "age"):
        if role not in layout.keys and role != layout.across:
            unnamed = [c for c in free if not c.role and not (c.year or c.age or quantities_of([c.name])[0])]
            fitting = [c for c in unnamed if c.fit_to(role) >= 0.8 and _could_be(role, c, layout)]
            if fitting:
                layout.keys[role] = fitting[0]
                free.remove(fitting[0])
    measures = [c for c in free if not c.is_numeric and _names_quantities(c)]
    if measures and "quantity" not in layout.keys:
        # Of a column of codes and one of their labels, only the labels may say "per 1,000".
        layout.keys["quantity"] = max(measures, key=lambda column: column.share(per_in) > 0)
        free.remove(layout.keys["quantity"])


def _could_be(role: str, column: Column, layout: Layout) -> bool:
    if role == "sex":
        return {"female", "male"} <= set(sexes_of(column.sample)) or column.share(
            lambda cell: words.FEMALE.match(cell) or words.MALE.match(cell)
        ) == 1
    if words.VALUE.match(column.name) or sexes_of([column.name])[0]:
        return False
    if role == "year" or not column.is_numeric:
        return True
    # Neither small counts nor row numbers are ages.
    ages = [age.low for cell in column.sample[:50] if (age := age_in(cell))]
    orderly = sum(b - a in (0, 1, 4, 5, 10) for a, b in pairwise(ages)) >= 0.6 * (len(ages) - 1)
    counts_rows = len(set(column.sample)) == len(column.sample) and any(
        len(set(key.sample)) > 1 for key in [*layout.keys.values(), *layout.places]
    )
    return orderly and len(set(ages)) > 1 and not counts_rows


def _names_quantities(column: Column) -> bool:
    labels = list(dict.fromkeys(column.sample))
    is_cause = words.DEATHS.occur_in(column.name) or words.SUBGROUPS.occur_in(column.name)
    return 1 < len(labels) < 30 and any(quantities_of(labels)) and not is_cause


def _refuse_overlong_rows(table: Table, free: list[Column]) -> None:
    last = max((index for index, header in enumerate(table.headers) if header), default=len(table.headers))
    for column in (c for c in free if c.index > last and table.sheet.delimiter and c.role is None):
        if column.share(is_number):
            position = next(p for p, cell in enumerate(table.cells[:, column.index]) if is_number(cell))
            raise InputError(
                f"{table.at(position)}: more values than the header has columns. "
                "Name every column, and put quotes around numbers that hold a comma."
            )


def _take_values(layout: Layout, numeric: list[Column], options: Options) -> None:
    if layout.across:
        chosen = [c for c in numeric if getattr(c, layout.across)]
    else:
        names = [c.name for c in numeric]
        quantities, sexes = quantities_of(names), sexes_of(names)
        plausible = [c for c in numeric if c.sample and not is_unwanted(c.name)]
        chosen = [
            column
            for column, quantity, sex in zip(numeric, quantities, sexes, strict=True)
            if quantity
            or column.role
            or any(options.about(key, column.names) for key in ("quantity", "sex_of"))
            or (
                column in plausible
                and (words.VALUE.match(column.name) or (sex and set(quantities) <= {None, "survivors"}))
            )
        ]
        if weightings_listed(c.name for c in plausible):
            chosen = plausible
        if len(chosen) < len(plausible) and all(is_total(c.name) and not quantity_in(c.name) for c in chosen):
            chosen = plausible
    layout.values = chosen
    layout.unused = [c for c in numeric if c not in chosen and c.sample]
