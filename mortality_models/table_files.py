"""Writing a table as CSV, Parquet or xlsx. A file appears whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mortality_models.errors import InputError
from mortality_models.folders import whole_or_not_at_all

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS = 2**20
# A spreadsheet runs a CSV cell that starts with one of these, unless an apostrophe goes before it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_output(path: Path, inputs: Iterable[str] = ()) -> None:
    """Refuse a path that `write_table` could not write, or that is one of the inputs, before any work is done."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name, such as {path / 'table.csv'}.")
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the suffix names no format. End the name with {', '.join(_WRITERS)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first, or choose another.")
    if not os.access(path.resolve().parent, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path} cannot be written. Change the permissions, or choose another place.")
    if path.resolve() in {Path(source).resolve() for source in inputs}:
        raise InputError(f"{path} is also an input or another output, and would be lost. Choose another name.")


def check_size(path: Path, rows: int) -> None:
    if path.suffix.lower() == ".xlsx" and rows >= _SHEET_ROWS:
        raise InputError(f"{path}: {rows:,} rows do not fit in a sheet. Write .csv or .parquet instead.")


def write_table(table: "pd.DataFrame", path: Path) -> None:
    check_output(path)
    check_size(path, len(table))
    with whole_or_not_at_all(path) as draft:
        _WRITERS[path.suffix.lower()](table, draft)


def csv_safe(value: Any) -> Any:
    """The value itself, unless it is text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _write_csv(table: "pd.DataFrame", path: Path) -> None:
    formulas = {
        name: {text: safe for text in column.unique() if (safe := csv_safe(text)) is not text}
        for name, column in table.select_dtypes(exclude="number").items()
    }
    table.replace({name: found for name, found in formulas.items() if found}).to_csv(path, index=False)


def _write_parquet(table: "pd.DataFrame", path: Path) -> None:
    table.rename(columns=str).to_parquet(path, index=False)


def _write_xlsx(table: "pd.DataFrame", path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("mortality")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        # Left to itself, openpyxl takes `=1+1` for a formula and `#N/A` for an error.
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
        sheet.append([cell(value) for value in row])
    book.save(path)


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_xlsx}
