"""From text to numbers: decimal commas, thousands separators, flags and marks for missing."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError

Remark = Callable[[str], None]
DASHES = ("-", "\u2013", "\u2014", "\u2212", "--")
_MISSING = re.compile(
    r"|[.:*?/_…·\-\u2013\u2014\u2212]+|: ?[a-z@]{1,3}|\(?x\)?|\[[a-z]{1,3}\]|n[./]?[ad]\.?|<na>|nan|null|none|\\n"
    r"|k\.a\.|#[\w/]+[!?]?|missing|suppressed|unreliable|not (?:applicable|available)",
    re.IGNORECASE,
)
_FLAG = r"(?: [bcdeinprsuz]{1,3}|[pr]| ?\([a-z ]+\)| ?\[[a-z][\w ]*\]| ?[*†]+| ?%)?"
_BREAK = re.compile(r" [a-z]{0,2}b[a-z]{0,2}$|\[b\]$")
_GROUPED = r"\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d+)?"
_NUMBER = re.compile(
    rf"(?:[£$€¥] ?)?([-+\u2212]?(?:{_GROUPED}|[.,]?\d[\d.,]*)(?:e[-+]?\d+)?)(?:\s?[£$€¥])?{_FLAG}", re.IGNORECASE
)
# Amounts in a small currency unit come near this.
_LARGEST = 1e24
_FORMS = {
    point: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{point}]\d*)?(?:e.+)?")
    for point, other in (".,", ",.")
}


@lru_cache(maxsize=4096)
def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


class NumberReader:
    """Reads the value cells of one table, which share one decimal mark. `at` names the place of a cell's text."""

    def __init__(self, spec: DataSpec, delimiter: str, at: Callable[[str], str], note: Remark, warn: Remark) -> None:
        self.spec, self.delimiter, self.at, self.note, self.warn = spec, delimiter, at, note, warn
        self.has_percentages = False
        self.breaks: set[str] = set()

    def read(self, cells: Array, counts: Array, dropped: Array) -> Array:
        """NaN where missing. `counts` marks the columns of people. `dropped` totals may show the decimal mark."""
        if self.spec.decimal != "," and (values := _plain_numbers(cells)) is not None and not self.spec.zero_marks:
            return values
        codes, texts = pd.factorize(cells.ravel())
        digits = {
            text: self._digits(text) for text in texts if not is_missing(text) and text not in self.spec.zero_marks
        }
        point = self.spec.decimal or _shown_by(digits.values())
        point = point or _shown_by(filter(is_number, set(dropped))) or self._likely_mark(digits, cells[:, counts])
        if not self.spec.decimal:
            self._require_one_mark(point, digits, cells[:, counts])
        if dash := next((text for text in texts if text in DASHES and text not in self.spec.zero_marks), None):
            self.warn(f"a dash was read as unknown. If it means zero, give --zero-mark='{dash}'.")
        self.breaks = {text for text in digits if not text[-1].isdigit() and _BREAK.search(text)}
        known = {text: self._value(text, number, point) for text, number in digits.items()}
        self.has_percentages = any(text.endswith("%") for text in digits)
        known |= dict.fromkeys(self.spec.zero_marks, 0.0)
        return np.array([known.get(text, np.nan) for text in texts])[codes].reshape(cells.shape)

    def _digits(self, text: str) -> str:
        if text.isdecimal():
            return text
        if not (match := _NUMBER.fullmatch(text)):
            raise InputError(
                f"{self.at(text)}: '{text[:60]}' is not a number. Correct it, or say what it means, "
                f"such as --label '{text[:60]}=NA' for a missing one."
            )
        return re.sub(r"[\s'\u2019]", "", match[1].lower()).replace("\u2212", "-")

    def _value(self, text: str, digits: str, point: str) -> float:
        if digits.isdecimal() or _FORMS[point].fullmatch(digits):
            value = float(digits.replace("," if point == "." else ".", "").replace(",", "."))
            if abs(value) < _LARGEST:
                return value
        raise InputError(
            f"{self.at(text)}: '{text[:60]}' is not a usable number with '{point}' as the table's decimal mark. "
            "Correct it, or give the mark with --decimal."
        )

    def _require_one_mark(self, point: str, digits: dict[str, str], counts: Array) -> None:
        """Counts such as 12.091 and 843 are not fractions just because another column has decimal points."""
        other = _FORMS["," if point == "." else "."]
        marked = {text: digits[text] for text in set(counts.ravel()) if point in digits.get(text, "")}
        if marked and all(map(other.fullmatch, marked.values())) and _separates_thousands(counts, digits, marked):
            raise InputError(
                f"{self.at(text := min(marked))}: '{point}' seems to separate thousands in '{text}', but is the "
                f"decimal mark elsewhere. Remove the separators, or give --decimal '{point}' if these are fractions."
            )

    def _likely_mark(self, digits: dict[str, str], counts: Array) -> str:
        marked = {text: number for text, number in digits.items() if "." in number or "," in number}
        if not marked or not all(map(_FORMS["."].fullmatch, marked.values())):
            return "."
        text = next(iter(marked))
        mark = "," if "," in text else "."
        if _separates_thousands(counts, digits, marked) or (self.delimiter == mark == "," and counts.size):
            (self.note if self.delimiter == mark else self.warn)(
                f"'{mark}' was read as a thousands separator. If it is the decimal mark, give --decimal '{mark}'."
            )
            return "." if mark == "," else ","
        if mark == "." and (self.delimiter in (",", " ") or not marked.keys() & set(counts.ravel())):
            return "."
        raise InputError(
            f"{self.at(text)}: '{text}' may be {marked[text].replace(mark, '')} or {marked[text].replace(',', '.')}, "
            "and no other number tells which. Give the decimal mark with --decimal '.' or --decimal ','."
        )


def _shown_by(numbers: Iterable[str]) -> str | None:
    """The decimal mark with which more of these numbers make sense."""
    marked = [number for number in numbers if "." in number or "," in number]
    points, commas = (sum(bool(_FORMS[point].fullmatch(number)) for number in marked) for point in ".,")
    return None if points == commas else "." if points > commas else ","


def _plain_numbers(cells: Array) -> Array | None:
    """The quick way, for cells that Python reads as they are and that show their point to be a decimal one."""
    try:
        missing = (cells == "") | (cells == ".")
        values = np.full(cells.shape, np.nan)
        values[~missing] = np.fromiter(map(float, cells[~missing].tolist()), float)
    except ValueError:
        return None
    firsts = [next((text for text in column if "." in text and text != "."), None) for column in cells.T]
    settled = not any(first and _FORMS[","].fullmatch(first) for first in firsts)
    return values if settled and (np.abs(values[~missing]) < _LARGEST).all() else None


def _separates_thousands(counts: Array, digits: dict[str, str], marked: dict[str, str]) -> bool:
    """Whether columns of counts have a mark in some numbers, and none in just those that are too short for one."""
    mixed = [column for column in counts.T if marked.keys() & set(column)]
    bare = {digits[text] for column in mixed for text in column if text in digits and text not in marked} - {"0"}
    return len(bare) >= 3 and max(map(len, bare)) <= 3
