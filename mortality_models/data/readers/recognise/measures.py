"""Decide what a table's numbers are, and in which unit."""

from typing import NamedTuple

from mortality_models.data.readers.lexicon import vocabulary as words
from mortality_models.data.readers.lexicon.labels import (
    RATES,
    is_survivors,
    is_unwanted,
    per_in,
    quantities_of,
    quantity_in,
    sex_in,
    timing_in,
    unjoined,
    weighting_in,
    weighting_of_heading,
    weightings_listed,
)
from mortality_models.data.readers.reading import UnclearTableError, UnwantedTableError, quoted
from mortality_models.data.readers.recognise.captions import unit_in
from mortality_models.data.readers.reshape.labelling import Labeller
from mortality_models.data.readers.reshape.rows import Labels, key_labels


class Measure(NamedTuple):
    """A number as written, times `counts_in` and over `per`, is the quantity. None is a quantity that is not used.

    `name` is what --quantity may call these numbers. `weighting` is empty unless their label or that option gives it.
    """

    quantity: str | None
    counts_in: float = 1
    per: float = 1
    name: str = ""
    weighting: str = ""


def measures(labeller: Labeller) -> tuple[Labels, list[Measure]]:
    """The labels that tell the quantities apart, and the measure of each."""
    labels, is_listing = _labels(labeller)
    options, sheet = labeller.options, labeller.sheet
    found = quantities_of(labels.texts)
    if words.SURVIVORS.occur_in(" ".join(column.name for column in labeller.layout.unused)):
        found = [quantity if quantity in (*RATES, "survivors") else None for quantity in found]
    given = options.about_table("quantity", sheet.names) if len(set(filter(None, found))) < 2 else None
    names = {column.name: column.names for column in labeller.layout.values}
    said = _weightings(labeller, labels, found)
    has_amounts = "amounts" in said.values() or "weighting" in labeller.layout.keys
    result = []
    for text, own in zip(labels.texts, found, strict=True):
        aliases = names.get(text, [text])
        quantity = options.about("quantity", aliases)
        if own == "survivors" and None in found:  # An option for the table is then about the others.
            quantity = quantity or own
        elif not quantity and (own or not (is_listing or is_unwanted(text))):
            quantity = given or own or labeller.captions.quantity
        is_one_of_several = len(set(filter(None, found))) > 1 or options.about("quantity", aliases)
        name = text if is_one_of_several else sheet.name or sheet.file.path.name
        stated = options.about("quantity", aliases) or (given and not weightings_listed(labels.texts))
        weighting = "amounts" if str(quantity).endswith("_amount") else "" if stated else said[text]
        quantity = quantity and quantity.removesuffix("_amount")
        measure = _measure(
            labeller, quantity, text, aliases, "amounts" if weighting == "amounts" else "lives" * has_amounts
        )
        result.append(measure._replace(name=name, weighting=weighting))
    if not any(measure.quantity for measure in result):
        raise (UnwantedTableError if labeller.captions.tells_of_other_measure else UnclearTableError)(
            f"{labeller.table.top}: nothing says whether the numbers are deaths, exposures, "
            "populations, central rates (m) or probabilities (q). Say which with "
            f"--quantity '{(labels.texts if is_listing else [sheet.name or sheet.file.path.name])[0]}=KIND', where "
            "KIND is deaths, exposure, deaths_amount, exposure_amount, population_midyear, population_jan1, "
            "population_dec31, rate, probability or survivors."
        )
    if unused := [text for text, measure in zip(labels.texts, result, strict=True) if not measure.quantity]:
        used = {sex_in(text) for text in labels.texts if text not in unused}
        loses_a_sex = any(sex_in(text) not in {*used, None} and not is_unwanted(text) for text in unused)
        (labeller.warn if loses_a_sex else labeller.note)(f"not used: {quoted(unused)}.")
    return labels, result


def _weightings(labeller: Labeller, labels: Labels, found: list[str | None]) -> dict[str, str]:
    """A lone column `Amount` is just the table's values, and `Annuities` above `Deaths` may name a population."""
    is_listed = weightings_listed(labels.texts)
    tiered = {column.name: column.header for column in labeller.layout.values if len(column.header) > 1}
    if not weightings_listed(cell for header in tiered.values() for cell in header if weighting_of_heading(cell)):
        tiered = {
            name: tuple(x for x in header if weighting_in(x) or quantity_in(x)) for name, header in tiered.items()
        }
    return {
        text: weighting_of_heading(" ".join(tiered.get(text, [text]))) * bool(own or is_listed)
        for text, own in zip(labels.texts, found, strict=True)
    }


def _labels(labeller: Labeller) -> tuple[Labels, bool]:
    """The labels, and whether they are a column that lists quantities."""
    layout = labeller.layout
    headers = Labels.across(column.name for column in layout.values)
    if any(quantity_in(text) or is_survivors(text) for text in headers.texts):
        return headers, False
    if "quantity" in layout.keys:
        return key_labels(labeller.table, layout.keys["quantity"]), True
    return labeller.by_section(lambda text: text if quantity_in(text) or is_unwanted(text) else None) or headers, False


def _measure(labeller: Labeller, quantity: str | None, text: str, aliases: list[str], weighting: str) -> Measure:
    if not quantity:
        return Measure(None)
    options, captions, names = labeller.options, labeller.captions, [*aliases, *labeller.sheet.names]
    if quantity == "survivors":
        return Measure(quantity)
    if quantity in RATES:
        is_life_table = any(words.SURVIVORS.occur_in(column.name) for column in labeller.layout.unused)
        per = options.about_table("per", names) or per_in(text) or (not is_life_table and captions.per) or 1
        return Measure(quantity, per=per)
    unit = options.about_table("counts_in", names) or unit_in(text, is_money=weighting == "amounts")
    unit = unit or captions.counts_in(quantity, weighting)
    if quantity == "population":
        quantity = timing_in(text) or captions.timing or quantity
    if quantity == "exposure" and "initial" in words.plain(unjoined(text)).split():
        quantity = "exposure_initial"
    return Measure(quantity, counts_in=unit or 1)
