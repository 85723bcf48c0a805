"""What reading gives: the data, and what a user should know about it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from mortality_models.data.mortality_data import MortalityData
from mortality_models.errors import InputError

_PARTICULARS = re.compile(r"(?:'[^']*'|\d+)(?:, | and [\d,]+ more)?")


class NoTableError(InputError):
    """A file or sheet holds nothing by age and year. Among others that do, it is skipped."""


class UnreadNumbersError(NoTableError):
    """A sheet with many numbers has no table that can be read."""


class UnwantedTableError(NoTableError):
    """A table says that it holds something else, such as projections or life expectancies."""


class UnclearTableError(NoTableError):
    """A table by age and year does not say what it holds."""


@dataclass(frozen=True)
class Reading:
    data: MortalityData
    tables: list[str]
    notes: list[str]
    warnings: list[str]
    # Whether neither the source nor the user says if it is by lives or by amounts.
    is_plain: bool = False


class Remarks:
    """Messages about places. A message that holds for many places is given once."""

    def __init__(self, most_alike: int = 8) -> None:
        self._most_alike = most_alike
        self._places: dict[str, list[str]] = {}

    def add(self, place: str, message: str) -> None:
        self._places.setdefault(message, []).append(place)

    def lines(self) -> list[str]:
        """Many messages that differ only in their names and numbers are folded into the first."""
        alike: dict[str, list[str]] = {}
        for text in self._places:
            alike.setdefault(_PARTICULARS.sub("", text), []).append(text)
        lines: list[str] = []
        for texts in alike.values():
            if len(texts) <= self._most_alike:
                lines += map(self._line, texts)
            else:
                places = [place for text in texts[1:] for place in self._places[text] if place]
                others = f"{len(texts) - 1} more like this" + f": {some(places, self._most_alike)}" * bool(places)
                lines.append(f"{self._line(texts[0])} ({others})")
        return lines

    def _line(self, text: str) -> str:
        places = self._places[text]
        return f"{some(places, 2)}: {text}" if any(places) else text


class ReadingLog:
    """Warnings say what was dropped or assumed that changes the result, or is probably wrong. Notes say the rest."""

    def __init__(self) -> None:
        self.notes, self.warnings = Remarks(most_alike=3), Remarks()
        self.note, self.warn = self.notes.add, self.warnings.add


def some(items: Iterable[object], most: int = 5, quote: str = "") -> str:
    """The first few distinct items, and how many more there are."""
    texts = list(dict.fromkeys(map(str, items)))
    shown = ", ".join(f"{quote}{text[:60] if quote else text}{quote}" for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def quoted(items: Iterable[object]) -> str:
    return some(items, quote="'")
