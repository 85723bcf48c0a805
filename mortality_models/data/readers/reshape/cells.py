"""Reshape a table of any layout into one row for each number."""

from dataclasses import dataclass
from itertools import product, takewhile

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array
from mortality_models.data.readers.combine.projections import drop_projected_years, without_marked_projections
from mortality_models.data.readers.lexicon import vocabulary as words
from mortality_models.data.readers.lexicon.ages import AFTER_THE_LAST
from mortality_models.data.readers.lexicon.labels import weighting_in
from mortality_models.data.readers.lexicon.years import Period
from mortality_models.data.readers.reading import ReadingLog, UnwantedTableError, quoted
from mortality_models.data.readers.recognise.captions import Captions, Name
from mortality_models.data.readers.recognise.columns import columns_of
from mortality_models.data.readers.recognise.layout import recognise
from mortality_models.data.readers.recognise.measures import Measure, measures
from mortality_models.data.readers.recognise.options import Options
from mortality_models.data.readers.recognise.relabelling import without_dropped_rows
from mortality_models.data.readers.recognise.tables import Table
from mortality_models.data.readers.recognise.weightings import weightings
from mortality_models.data.readers.reshape.conversions import by_completed_age, probabilities_from_survivors
from mortality_models.data.readers.reshape.labelling import Labeller
from mortality_models.data.readers.reshape.rows import (
    filtered,
    require_same_rows,
    warn_of_short_lines,
    warn_of_subgroups,
    without_breakdowns,
    without_total_rows,
)
from mortality_models.data.readers.reshape.values import values_of

SIDES = ("", "-", "+")
_QUANTITY_NAMES = {
    "deaths": "deaths",
    "exposure": "exposures",
    "exposure_initial": "initial exposures",
    "population": "populations",
    "population_midyear": "mid-year populations",
    "population_jan1": "1 January populations",
    "population_dec31": "31 December populations",
    "rate": "central death rates",
    "probability": "death probabilities",
    "survivors": "survivors (lx)",
}


@dataclass
class TableCells:
    """One table's numbers, in a frame for each quantity.

    A frame has name, sex, year, span, side, age, width, value, is_break, line and column. `option_names` are what
    --quantity may call each quantity's numbers. `splitters` are further columns that may tell rows apart.

    `amounts` are the frames whose labels say so. `caption` is the weighting that the text around the table gives.
    """

    place: str
    file: str
    line_word: str
    frames: dict[str, pd.DataFrame]
    amounts: dict[str, pd.DataFrame]
    caption: str
    says_lives: bool
    names: list[Name]
    country: str | None
    states_span: bool
    is_native: bool
    headers: list[str]
    splitters: dict[str, str]
    option_names: dict[str, str]
    description: str

    def at(self, line: float) -> str:
        return f"{self.place}, {self.line_word} {line:.0f}"


def cells_of(table: Table, first_titles: list[int], is_stacked: bool, options: Options, log: ReadingLog) -> TableCells:
    labeller = _labeller(table, first_titles, is_stacked, options, log)
    layout, sheet = labeller.layout, table.sheet
    lows, widths = labeller.ages()
    measure_labels, found = measures(labeller)
    year_labels, periods = labeller.years()
    codes, names = labeller.populations()
    keys = {
        "name": codes.astype(np.int32),
        "sex": labeller.sexes(),
        "year": year_labels.spread((period.first for period in periods), np.int16),
        "span": year_labels.spread((period.span for period in periods), np.int16),
        "side": year_labels.spread((SIDES.index(period.side) for period in periods), np.int8),
        "age": lows,
        "width": widths,
        "line": sheet.lines[labeller.table.body, None].astype(np.int32),
        "column": np.arange(len(layout.values), dtype=np.int32)[None],
    }
    found = _dated(found, periods)
    quantities = list(dict.fromkeys(measure.quantity for measure in found if measure.quantity))
    labeller.keep &= measure_labels.spread(bool(measure.quantity) for measure in found)
    warn_of_short_lines(labeller.table, layout, np.asarray(labeller.keep.any(axis=1)), log)
    keys["value"], keys["is_break"] = values_of(labeller, measure_labels, found)
    # The population on 1 January is that at the end of the year before.
    is_opening = measure_labels.spread(measure.quantity == "population_jan1" for measure in found)
    is_stock = all(quantity.startswith("population") for quantity in quantities)
    drop_projected_years(labeller, keys["year"] + keys["span"] - 1, is_opening, is_stock)
    said = weightings(labeller, measure_labels, found)
    frames: dict[str, pd.DataFrame] = {}
    amounts: dict[str, pd.DataFrame] = {}
    for quantity, (own, weighted) in product(quantities, ((frames, said != "amounts"), (amounts, said == "amounts"))):
        if (cells := weighted & measure_labels.spread(measure.quantity == quantity for measure in found)).any():
            chosen = labeller.keep & cells
            frame = pd.DataFrame({key: np.broadcast_to(array, chosen.shape)[chosen] for key, array in keys.items()})
            own[quantity] = _with_open_class_placed(frame)
    caption = labeller.captions.weighting
    if caption == "amounts" and ((said == "lives").any() or options.about("quantity", sheet.names)):
        caption = ""
    is_national = labeller.captions.conventions.country or any(q.startswith("population_") for q in frames)
    if layout.unused:
        labeller.note(f"columns not used: {quoted(column.name for column in layout.unused)}.")
    further = [c for c in [*layout.others, *layout.unused] if 1 < len(set(c.sample)) < len(c.sample) / 3]
    return TableCells(
        place=sheet.place,
        file=sheet.file.place,
        line_word=sheet.line_word,
        frames=frames and _converted(frames, labeller),
        amounts=amounts and _converted(amounts, labeller),
        caption=caption,
        says_lives=bool((said == "lives").any() or weighting_in(sheet.name) == "lives" or is_national),
        names=names,
        country=labeller.captions.conventions.country,
        states_span="step" in layout.keys,
        is_native="width" in layout.keys,
        headers=[column.name for column in layout.values],
        splitters={column.name: column.sample[0] for column in further},
        option_names={q: _pattern([m.name for m in found if m.quantity == q]) for q in quantities},
        description=", ".join(dict.fromkeys(_described(measure) for measure in found if measure.quantity))
        + _of_weighting(found, said, caption),
    )


def _pattern(names: list[str]) -> str:
    """One name for all of these, such as `Population *`."""
    if len(set(names)) == 1:
        return names[0]
    return f"{_shared_start(names)}*{_shared_start([name[::-1] for name in names])[::-1]}"


def _shared_start(texts: list[str]) -> str:
    return "".join(letters[0] for letters in takewhile(lambda x: len(set(x)) == 1, zip(*texts, strict=False)))


def _converted(frames: dict[str, pd.DataFrame], labeller: Labeller) -> dict[str, pd.DataFrame]:
    """Survivors become probabilities, under their own name. All come to be by completed age."""
    sheet = labeller.sheet
    if "survivors" in frames:
        frames["survivors"] = probabilities_from_survivors(frames["survivors"], f"{sheet.place}, {sheet.line_word}")
    if not _is_by_age_reached(labeller, frames) or frames.keys() == {"population_dec31"}:
        return frames
    if not any((frame["width"] == 1).mean() > 0.5 for frame in frames.values()):
        labeller.warn(
            "its ages are those reached in the year, and groups cannot be converted to completed ages. Rates are "
            "about 5% too low, and life expectancy half a year too high. Give single or completed ages."
        )
        return frames
    labeller.warn(
        "its ages are those reached in the year, half a year above completed ages, so they were converted. "
        "If they are completed ages, give --age-definition completed."
    )
    return {q: by_completed_age(frame, "probability" if q == "survivors" else q) for q, frame in frames.items()}


def _is_by_age_reached(labeller: Labeller, frames: dict[str, pd.DataFrame]) -> bool:
    if given := labeller.options.about_table("age_definition", labeller.sheet.names):
        return bool(given == "reached")
    layout, captions = labeller.layout, labeller.captions
    headers = [column.name for column in ([layout.keys["age"]] if "age" in layout.keys else layout.values[:1])]
    # Undated populations by their age at the end of the year were counted then.
    at_year_end = frames.keys() != {"population"} and captions.says_of_age(words.AGE_AT_YEAR_END, headers)
    return at_year_end or captions.says_of_age(words.AGE_REACHED, headers)


def _labeller(table: Table, first_titles: list[int], is_stacked: bool, options: Options, log: ReadingLog) -> Labeller:
    table = without_dropped_rows(table, options)
    if not len(table.body):
        raise UnwantedTableError(f"{table.sheet.place}: --label drops all of its rows.")
    table = filtered(table, columns_of(table, options), options) if options.spec.where else table
    layout = recognise(table, columns_of(table, options), options)
    captions = Captions(table, layout, first_titles, is_stacked)
    if any(words.BY_COHORT.occur_in(text) and "period" not in text.lower() for text in captions.texts):
        raise UnwantedTableError(f"{table.sheet.place}: this is cohort data. Give period data, by calendar year.")
    warn_of_subgroups(table, layout, captions.conventions.limited_to, options, log)
    table = without_total_rows(without_breakdowns(table, layout, log), layout, log)
    table = without_marked_projections(table, layout, captions, options.spec, log)
    require_same_rows(table, layout)
    return Labeller(table, layout, captions, options, log)


def _dated(found: list[Measure], periods: list[Period]) -> list[Measure]:
    """In a table of populations alone, years written as dates tell the day of the count."""
    timings = {period.timing for period in periods if period.first}
    if len(timings) == 1 and None not in timings and {m.quantity for m in found} <= {"population", None}:
        return [m._replace(quantity=next(iter(timings))) if m.quantity else m for m in found]
    return found


def _with_open_class_placed(frame: pd.DataFrame) -> pd.DataFrame:
    is_open_class = frame["age"] == AFTER_THE_LAST
    if not is_open_class.any():
        return frame
    ends = (frame["age"] + frame["width"]).where(frame["value"].notna() & np.isfinite(frame["width"]))
    starts = ends.groupby([frame["name"], frame["sex"], frame["year"]]).transform("max")
    placed = frame.assign(age=frame["age"].where(~is_open_class, starts)).dropna(subset="age")
    return placed.astype({"age": np.int16})


def _described(measure: Measure) -> str:
    per = f" per {measure.per:,.0f}" * (measure.per != 1)
    name = _QUANTITY_NAMES[measure.quantity or ""] + " by amounts" * (measure.weighting == "amounts")
    return name + per + f" in {measure.counts_in:,.0f}s" * (measure.counts_in != 1)


def _of_weighting(found: list[Measure], said: Array, caption: str) -> str:
    """What the measures do not say themselves."""
    if any(measure.weighting == "amounts" for measure in found):
        return ""
    is_amounts = said == "amounts"
    if is_amounts.any() and not is_amounts.all():
        return ", by lives and by amounts"
    return ", by amounts" * bool(is_amounts.any() or caption == "amounts")
