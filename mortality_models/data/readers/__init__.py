"""One reader for every layout.

A file meets the stages in this order:

1. `decode`: bytes of any format become sheets of text.
2. `recognise`: the tables of a sheet, their columns, and what titles and known publishers say of them.
3. `reshape`: each number gets its population, sex, year, age and quantity.
4. `combine`: the numbers of all tables become one MortalityData.

All of them ask `lexicon` what a label, an age, a year or a number means.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath

import pandas as pd

from mortality_models.data.mortality_data import Array
from mortality_models.data.readers.combine.weightings import combine_weightings
from mortality_models.data.readers.decode.files import PROGRAM_SUFFIXES, File, files_in
from mortality_models.data.readers.decode.formats import sheets_in
from mortality_models.data.readers.decode.sheet import Sheet
from mortality_models.data.readers.decode.typed_files import frame_sheet
from mortality_models.data.readers.lexicon.numbers import is_number
from mortality_models.data.readers.reading import (
    NoTableError,
    Reading,
    ReadingLog,
    Remarks,
    UnclearTableError,
    UnreadNumbersError,
)
from mortality_models.data.readers.recognise import hmd
from mortality_models.data.readers.recognise.coded_columns import with_plain_columns
from mortality_models.data.readers.recognise.options import Options
from mortality_models.data.readers.recognise.relabelling import relabelled
from mortality_models.data.readers.recognise.tables import Table, find_tables
from mortality_models.data.readers.reshape.cells import TableCells, cells_of
from mortality_models.data.samples import SAMPLES
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError

_MANY_ROWS = 10
_ABOUT_THE_DATA = re.compile(r"(?i)meta_?data|readme")


def read(spec: DataSpec, frames: Mapping[str, pd.DataFrame]) -> Reading:
    """Everything that the sources hold for the chosen populations. `frames` are the sources that are DataFrames."""
    options, log = Options(spec), ReadingLog()
    tables: list[TableCells] = []
    skipped: list[NoTableError] = []
    for file in _files(spec, frames, log):
        found = list(_tables_in(file, frames.get(file.place), options, log))
        tables += [table for table in found if isinstance(table, TableCells)]
        skipped += [error for error in found if isinstance(error, NoTableError)]
        if file.named and found and not any(isinstance(table, TableCells) for table in found):
            raise _most_telling(skipped[-len(found) :])
    if not tables and skipped:
        raise _most_telling(skipped)
    options.require_all_found()
    if not tables:
        raise InputError(f"{spec.source[0]}: there is no table in it. Give a table by age and year.")
    contents = _contents(tables, spec)
    try:
        data, is_plain = combine_weightings(tables, spec, log)
    except InputError as error:
        unclear = next((e for e in skipped if isinstance(e, UnclearTableError)), None)
        raise (InputError(f"{error} Also, {unclear}") if unclear else error) from None
    for skip in skipped:
        (log.warn if isinstance(skip, UnclearTableError | UnreadNumbersError) else log.note)("", f"Skipped {skip}")
    for message in options.without_effect():
        log.warn("", message)
    return Reading(data, contents, log.notes.lines(), log.warnings.lines(), is_plain)


def _files(spec: DataSpec, frames: Mapping[str, pd.DataFrame], log: ReadingLog) -> list[File]:
    paths = [Path(source) for source in spec.source if source not in frames and source not in SAMPLES]
    several_folders = sum(path.is_dir() for path in paths if len(str(path)) < 255) > 1
    files = [
        file
        for source in dict.fromkeys(spec.source)
        for file in (
            [File(source, PurePath(source), 0, bytes)] if source in frames else files_in(source, several_folders)
        )
    ]
    files = _without_companions(files, log)
    return hmd.best_files(files if spec.population_of else hmd.of_populations(files, spec.populations), log)


def _without_companions(files: list[File], log: ReadingLog) -> list[File]:
    """A folder may hold a description of its data, or a table once more in the format of a statistics program."""
    tables = {(file.path.parent, file.stem) for file in files if file.path.suffix.lower() not in PROGRAM_SUFFIXES}
    spare = {}
    for file in (file for file in files if not file.named):
        if file.path.suffix.lower() in PROGRAM_SUFFIXES and (file.path.parent, file.stem) in tables:
            spare[file.place] = "a file of the same name in another format is"
        elif _ABOUT_THE_DATA.search(file.stem):
            spare[file.place] = "its name says that it describes the data"
    if len(spare) == len(files):
        return files
    for place, reason in spare.items():
        log.note(place, f"not read, as {reason}.")
    return [file for file in files if file.place not in spare]


def _tables_in(
    file: File, frame: pd.DataFrame | None, options: Options, log: ReadingLog
) -> Iterator[TableCells | NoTableError]:
    try:
        sheets = sheets_in(file, options, log) if frame is None else [frame_sheet(file, frame)]
    except NoTableError as error:
        yield error
        return
    sheets = [relabelled(with_plain_columns(sheet), options) for sheet in sheets]
    found = [list(find_tables(sheet)) for sheet in sheets]
    if not any(found) and (file.named or options.spec.columns):
        found = [list(find_tables(sheet, needs_header=False)) for sheet in sheets]
    for sheet, tables in zip(sheets, found, strict=True):
        yield from _tables_on(sheet, tables, options, log)


def _tables_on(
    sheet: Sheet, tables: list[Table], options: Options, log: ReadingLog
) -> Iterator[TableCells | NoTableError]:
    if not tables and (sheet.cells.size or not sheet.name):
        problem = f"{sheet.place}: no table found. It needs rows of numbers by age and year."
        yield _by_size(NoTableError(problem), sheet.cells)
    is_stacked = sum(bool(table.titles) for table in tables) > 1
    for table in tables:
        try:
            yield cells_of(table, tables[0].titles, is_stacked, options, log)
        except NoTableError as error:
            yield _by_size(error.with_traceback(None), table.cells)


def _by_size(error: NoTableError, cells: Array) -> NoTableError:
    """To skip a table full of numbers is worth a warning."""
    is_full = sum(sum(map(is_number, row[:20])) > 1 for row in cells[:200]) >= _MANY_ROWS
    return UnreadNumbersError(str(error)) if is_full and type(error) is NoTableError else error


def _most_telling(errors: list[NoTableError]) -> NoTableError:
    return next((error for error in errors if isinstance(error, UnclearTableError)), errors[0])


def _contents(tables: list[TableCells], spec: DataSpec) -> list[str]:
    contents = Remarks()
    for table in tables:
        contents.add(table.place, table.description)
    return contents.lines() + [SAMPLES[source] for source in spec.source if source in SAMPLES]
