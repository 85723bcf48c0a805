"""From delimited or spaced text to a Sheet."""

import csv
import io
import re
from collections import Counter
from sys import intern

import numpy as np

from mortality_models.data.readers import limits
from mortality_models.data.readers.files import File
from mortality_models.data.readers.meaning import roles_named
from mortality_models.data.readers.row_kinds import is_datum
from mortality_models.data.readers.sheet import Sheet, rectangle
from mortality_models.errors import InputError

_DELIMITERS = "\t;|,"
_WIDE_GAP = re.compile(r"\s{2,}|\t")
# A quoted text, an age label with spaces in it, or any other word.
_FIELD = re.compile(
    r'"([^"]*)"|((?:(?:<|under|less than) )?\d+(?: (?:to|-) \d+)?(?: years?)?(?: (?:and|or|&) [a-z]+| \+)?(?!\S)|\S+)',
    re.IGNORECASE,
)


def text_sheet(file: File, text: str) -> Sheet:
    limits.require_within(sum(map(text.count, _DELIMITERS + "\n")), limits.TABLE_CELLS, file.place, "cells")
    sample = _sample_of(text)
    delimiter = _delimiter_of(sample)
    if delimiter == " ":
        rows = _spaced_rows(text, _spaced_width(sample), file.place)
        lines = list(range(1, len(rows) + 1))
    else:
        rows, lines = _delimited_rows(text, delimiter, file.place)
    _make_room_for_row_names(rows)
    return Sheet(file, rectangle(rows, file.place), np.array(lines), delimiter=delimiter)


def _sample_of(text: str) -> list[str]:
    return [line[:2000].strip(" ") for line in text[:200_000].split("\n") if line.strip()][:150]


def _delimiter_of(sample: list[str]) -> str:
    """The delimiter that cuts most lines into numbers and labels. Spaces also occur inside cells, so they come last."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in sample]
        counts = [sum(is_datum(cell.strip()) for cell in row[:30]) for row in rows if len(row) > 1]
        return sum(count > 1 for count in counts), sum(count > 0 for count in counts)

    if header := next((line for line in sample[:20] if "\\time" in line.lower()), None):
        return next((d for d in _DELIMITERS if d in header.rpartition("\\")[2]), "\t")
    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    return best if 2 * scores[best][0] >= sum(_is_spaced_data(_fields(line)) for line in sample) else " "


def _delimited_rows(text: str, delimiter: str, place: str) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            if reader.line_num - lines[-1] > 1 and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error
            rows.append([intern(cell.strip()) for cell in row])
            lines.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(f"{place}, line {lines[-1]}: a quote opens here and does not close. Remove it.") from None
    return rows, lines[:-1]


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(is_datum, line.split(delimiter))) > 1 for line in cell.split("\n")[1:])


def _fields(line: str) -> list[str]:
    return [inside or bare for inside, bare in _FIELD.findall(line)]


def _is_spaced_data(fields: list[str]) -> bool:
    return sum(map(is_datum, fields[:30])) >= max(2, len(fields[:30]) / 2)


def _spaced_width(sample: list[str]) -> int:
    """The number of columns. Where the header and the rows agree on wide gaps, a single space is part of a cell."""
    data = [line for line in sample if _is_spaced_data(_fields(line))]
    wide, count = Counter(len(_WIDE_GAP.split(line)) for line in data).most_common(1)[0]
    headers = [cells for line in sample if len(cells := _WIDE_GAP.split(line)) == wide and any(map(roles_named, cells))]
    if wide > 1 and headers and count > 0.9 * len(data):
        return wide
    return Counter(len(_fields(line)) for line in data).most_common(1)[0][0]


def _spaced_rows(text: str, width: int, place: str) -> list[list[str]]:
    lines = text.split("\n")
    rows = [_fields(line) if '"' in line else line.split() for line in lines]
    started = False
    for number, row in enumerate(rows):
        if len(row) == width:
            started = started or all(map(is_datum, row[-2:]))
        elif row:
            line = lines[number].strip()
            fitting = [cells for cells in (_WIDE_GAP.split(line), _fields(line)) if len(cells) == width]
            if not fitting and started and is_datum(row[0]) and is_datum(row[-1]) and _is_spaced_data(row):
                raise InputError(
                    f"{place}, line {number + 1}: {len(row)} values where the other lines have {width}. "
                    "Complete the line, with '.' for a missing value."
                )
            lacks_corner = not started and len(row) == width - 1
            rows[number] = fitting[0] if fitting else row if lacks_corner else [line]
    return rows


def _make_room_for_row_names(rows: list[list[str]]) -> None:
    """R writes no header cell above its row names."""
    body = [row for row in rows[1:200] if row]
    if len(body) > 1 and len(rows[0]) > 1 and all(len(row) == len(rows[0]) + 1 and row[-1] for row in body):
        names = [row[0] for row in body]
        if len(set(names)) == len(names) and (names[:2] == ["1", "2"] or all(map(is_datum, rows[0]))):
            rows[0].insert(0, "")
