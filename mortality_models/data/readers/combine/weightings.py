"""Combine the numbers by lives and those by amounts apart, and choose which are modelled."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from mortality_models.data.amounts import taken_for_amounts
from mortality_models.data.given_counts import GivenCounts
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.readers.combine.grid import combine
from mortality_models.data.readers.combine.observations import gather
from mortality_models.data.readers.lexicon.labels import RATES, name_in, weighting_of_caption, without_weighting
from mortality_models.data.readers.reading import ReadingLog, some
from mortality_models.data.readers.recognise.captions import UNNAMED
from mortality_models.data.readers.reshape.cells import TableCells
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError

_NAME_THEM = "--quantity NAME=deaths_amount and --quantity NAME=exposure_amount"
_CONFIRM = (
    "Confirm that with --weighting amounts. If they count lives, give --weighting lives, and name any column that is "
    "headed as an amount with --quantity NAME=deaths or NAME=exposure."
)


def combine_weightings(tables: list[TableCells], spec: DataSpec, log: ReadingLog) -> tuple[MortalityData, bool]:
    """The data, with amounts still in their currency, and whether nothing says which weighting it has."""
    lives, amounts = _split(tables, spec)
    place, says_lives = some((table.place for table in tables), 2), any(table.says_lives for table in lives)
    # A plain rate beside amounts is theirs.
    has_lives = _has_counts(lives) or (_has_rates(lives) and (says_lives or not _has_counts(amounts)))
    if not (_has_counts(amounts) or _has_rates(amounts)):
        if spec.weighting == "amounts" and (says_lives or (amounts and has_lives)):
            raise InputError(
                f"{place}: the weighting is amounts, but its deaths and exposure are by lives, and it has no such pair "
                f"by amounts. Give --weighting lives, or name the two with {_NAME_THEM}."
            )
        if amounts and lives and not has_lives and not spec.weighting:
            log.warn(
                place,
                "of deaths and exposure, only one is headed as an amount. A rate needs both by lives, or both by "
                "amounts. If they are alike, say which with --weighting.",
            )
        if amounts and has_lives:
            log.warn(place, f"its amounts were not used, as deaths or exposure are lacking. Name both: {_NAME_THEM}.")
        data = combine(gather(lives if has_lives else lives + amounts, spec, log), spec, log)
        return (taken_for_amounts(data) if spec.weighting == "amounts" else data), not (says_lives or spec.weighting)
    if not has_lives:
        if spec.weighting == "lives":
            raise InputError(
                f"{place}: the weighting is lives, but it has deaths and exposure only by amounts. Give --weighting "
                "amounts, or name those that count lives with --quantity NAME=deaths and --quantity NAME=exposure."
            )
        if not spec.weighting:
            # Rates alone, such as a base table's, are modelled alike by either weighting.
            remark = log.warn if _has_counts(amounts) else log.note
            remark(place, f"it has only amounts, so the rates are by amounts. {_CONFIRM}")
        if lives:
            log.note(place, "the numbers that are not amounts were not used, as they lack deaths or exposure.")
        return taken_for_amounts(combine(gather(amounts, spec, log), spec, log)), False
    if not spec.weighting:
        log.warn(
            place, "it has lives and amounts, and the rates are by lives. Choose with --weighting lives or amounts."
        )
    return _with_both(lives, amounts, spec, log), False


def _split(tables: list[TableCells], spec: DataSpec) -> tuple[list[TableCells], list[TableCells]]:
    """Those that are not by amounts, and those that are. Labels outrank captions, and those a file's name."""
    files = [weighting_of_caption(PurePath(table.file).name) for table in tables]
    # A file's name only tells files apart, and the user's word outranks a caption that all tables share.
    files = files if len({name == "amounts" for name in files}) > 1 else [""] * len(tables)
    wholly = [not t.amounts and (t.caption or file) == "amounts" for t, file in zip(tables, files, strict=True)]
    wholly = [False] * len(tables) if all(wholly) and spec.weighting == "lives" else wholly
    is_apart = len(tables) > 1 and (any(wholly) or any(not table.frames for table in tables))
    lives, amounts = [], []
    for table, is_amounts in zip(tables, wholly, strict=True):
        own = _renamed(table) if is_apart else table
        lives += [replace(own)] if table.frames and not is_amounts else []
        amounts += [replace(own, frames=table.amounts or table.frames)] if table.amounts or is_amounts else []
        # Large tables are freed as they are gathered.
        table.frames = {}
    return lives or tables * (not amounts), amounts


def _renamed(table: TableCells) -> TableCells:
    """Sheets or files such as `Lives` and `Amounts` are of one population."""
    name, left = table.names[0], without_weighting(table.names[0].text)
    if len(table.names) > 1 or (left and not name.guessed):
        return table
    text = left or without_weighting(name_in(PurePath(table.file).name.partition(".")[0]))
    return replace(table, names=[name._replace(text=text or UNNAMED)])


def _has_rates(tables: list[TableCells]) -> bool:
    return any(quantity in (*RATES, "survivors") for table in tables for quantity in table.frames)


def _has_counts(tables: list[TableCells]) -> bool:
    held = {quantity for table in tables for quantity in table.frames} - {*RATES, "survivors"}
    return "deaths" in held and len(held) > 1


def _with_both(lives: list[TableCells], amounts: list[TableCells], spec: DataSpec, log: ReadingLog) -> MortalityData:
    by_amounts = spec.weighting == "amounts"
    chosen, others, unchosen = (amounts, lives, "lives") if by_amounts else (lives, amounts, "amounts")
    data = combine(gather(chosen, spec, log), spec, log)
    try:
        other = combine(gather(others, spec, ReadingLog()), spec, ReadingLog())
    except InputError as error:
        log.warn("", f"The {unchosen} were not used. {error}")
        return taken_for_amounts(data) if by_amounts else data
    own, beside = (data.deaths, data.exposure), _on_grid_of(data, other)
    if lost := [series for series in other.series if series not in data.series]:
        log.warn(some(lost), f"dropped, as it has only {unchosen}.")
    elif np.isfinite(np.add(*beside)).sum() < other.usable.sum():
        log.note("", f"The {unchosen} are kept only as deaths and exposure, in the ages and years of the rates.")
    given = GivenCounts(*beside, *own) if by_amounts else GivenCounts(*own, *beside)
    return replace(data, weighting=spec.weighting or "lives", given_counts=given)


def _on_grid_of(data: MortalityData, other: MortalityData) -> tuple[Array, Array]:
    """The other's deaths and exposure in the cells that the two share."""
    positions = []
    for wanted, own in zip(_labels(data), _labels(other), strict=True):
        found = {label: position for position, label in enumerate(own)}
        positions.append([found.get(label, -1) for label in wanted])
    deaths, exposure = (np.pad(cells, (0, 1), constant_values=np.nan) for cells in (other.deaths, other.exposure))
    return deaths[np.ix_(*positions)], exposure[np.ix_(*positions)]


def _labels(data: MortalityData) -> tuple[list[object], ...]:
    ages = zip(data.ages, data.age_widths, strict=True)
    return list(data.series), list(ages), [(year, data.year_step) for year in data.years]
