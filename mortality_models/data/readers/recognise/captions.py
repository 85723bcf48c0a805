"""What the text around a table says about it: titles, the sheet's name, the file's name and constant columns."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from mortality_models.data.readers.lexicon import vocabulary as words
from mortality_models.data.readers.lexicon.ages import age_in
from mortality_models.data.readers.lexicon.labels import (
    RATES,
    bare_name,
    is_other_measure,
    is_survivors,
    name_in,
    per_in,
    quantity_in,
    roles_named,
    sex_in,
    timing_in,
    weighting_of_caption,
    weighting_of_heading,
)
from mortality_models.data.readers.lexicon.years import year_within
from mortality_models.data.readers.recognise import hmd
from mortality_models.data.readers.recognise.layout import Layout
from mortality_models.data.readers.recognise.publishers import conventions_of
from mortality_models.data.readers.recognise.tables import Table
from mortality_models.errors import InputError

T = TypeVar("T")
UNNAMED = "unnamed"
_STAMP = re.compile(r"(?i)\b(last (modified|update)|updated|extracted|exported|generated|released|published|stand:).*")
_CREDIT = re.compile(r"(?i)\W*(source|quelle|fuente|fonte|copyright|contact)")
_CODES = "|".join(words.CURRENCIES)
_UNIT_OF_MONEY = re.compile(
    rf"(?:[£$€¥]|\b(?:{_CODES})) ?(mn?|bn|k|['\u2019]?000s?)\b|\b([km])(?:[£$€¥]|(?:{_CODES})\b)|\b([mb]illion)s?\b",
    re.IGNORECASE,
)


class Name(NamedTuple):
    """A population's name. One that is not `firm` gives way to that of the table that completes it.

    One that is `guessed` is what was left of a sheet's or file's name.
    """

    text: str
    firm: bool = True
    guessed: bool = False


class Captions:
    """`first_titles` are those at the top of the sheet, which also hold for tables stacked below."""

    def __init__(self, table: Table, layout: Layout, first_titles: list[int], is_stacked: bool) -> None:
        self.table, self.sheet, self.is_stacked = table, table.sheet, is_stacked
        self.conventions = conventions_of(table)
        self.rows = list(dict.fromkeys([*reversed(table.titles), *reversed(first_titles)]))
        titles = (_STAMP.sub("", self.sheet.text_of(row)) for row in self.rows)
        self.titles = [text for text in titles if len(text.split()) < 40 and not _CREDIT.match(text)]
        self.constants = [column.sample[0] for column in layout.others if len(set(column.sample)) == 1]
        corners = [column.name for column in layout.keys.values() if layout.across and column.index == 0]
        folder = hmd.folder_of(self.sheet.file) if self.sheet.file.nested else ""
        self.own_texts = [*self.constants, *corners, *self.titles, self.sheet.name]
        self.file_texts = [self.sheet.file.stem, folder]
        self.texts = self.own_texts + self.file_texts

    @property
    def quantity(self) -> str | None:
        self._require_agreement(
            "quantity", _first(quantity_in, self.titles), quantity_in(self.sheet.name), "--quantity"
        )
        if own := self.conventions.quantity or _first(quantity_in, self.own_texts):
            return own
        if any(map(is_survivors, self.own_texts)):
            return "survivors"
        named = _first(quantity_in, self.file_texts) or ("survivors" if is_survivors(self.file_texts[0]) else None)
        is_life_table = any(map(words.LIFE_TABLE.occur_in, self.own_texts))
        return None if self.tells_of_other_measure or (is_life_table and named not in (*RATES, "survivors")) else named

    @property
    def tells_of_other_measure(self) -> bool:
        """Such as life expectancy. That outranks a file's name."""
        return any(is_other_measure(text) and "mortal" not in words.plain(text) for text in self.own_texts)

    def says_of_age(self, phrases: words.Words, headers: Iterable[str]) -> bool:
        """Whether the text nearest to the ages that defines them at all defines them so."""
        footnotes = [text for row in self.table.footnotes[:12] if len(text := self.sheet.text_of(row)) < 120]
        for text in [*headers, *self.own_texts, *footnotes, *self.file_texts]:
            if words.AGE_COMPLETED.occur_in(text):
                return False
            if phrases.occur_in(text) or (text == "REACH" and phrases is words.AGE_REACHED):  # Eurostat's code.
                return True
        return False

    @property
    def sex(self) -> str | None:
        titled = _first(sex_in, [text for text in self.titles if not words.TOTAL.match(text) or self.is_stacked])
        self._require_agreement("sex", titled, sex_in(self.sheet.name), "--sex-of")
        others = [text for text in self.texts if text not in self.constants + self.titles]
        return self.conventions.sex or titled or _first(sex_in, others)

    @property
    def year(self) -> str | None:
        stated = self.conventions.year or self._stated("year")
        return stated or _first(year_within, [self.sheet.name, *self.titles, self.sheet.file.stem])

    @property
    def age(self) -> str | None:
        stated = self._stated("age")
        return stated if stated and age_in(stated) else None

    @property
    def per(self) -> float | None:
        footnotes = [text for row in self.table.footnotes if words.RATE.occur_in(text := self.sheet.text_of(row))]
        return _first(per_in, self.texts + footnotes)

    @property
    def timing(self) -> str | None:
        about = [t for t in self.texts if words.POPULATION.occur_in(t) or re.match(r"(?i)\W*(stichtag|as at|as of)", t)]
        return _first(timing_in, about) or self.conventions.timing

    @property
    def weighting(self) -> str:
        own = [self.sheet.name, *(text for text in self.own_texts if text not in self.constants)]
        return _first(weighting_of_caption, own) or ""

    def counts_in(self, quantity: str, weighting: str) -> float | None:
        """1000 where a title says `thousands` of this quantity, or of none in particular.

        `weighting` is empty if the table's labels name no amounts. A unit of money is never one of lives.
        """
        weighting = weighting or self.weighting
        for text in self.texts:
            for clause in re.split(r";|,\s|\band\b", text):
                unit = unit_in(clause, is_money=weighting == "amounts")
                is_of_others = weighting == "lives" and weighting_of_heading(clause) == "amounts"
                if unit and not is_of_others and quantity_in(clause) in (None, quantity.partition("_")[0]):
                    return unit
        return self.conventions.counts_in

    @property
    def name(self) -> Name:
        file, conventions = self.sheet.file, self.conventions
        folder = hmd.folder_of(file)
        in_folder = folder if hmd.is_code(folder) or (file.nested and (name_in(folder) or len(folder) < 4)) else ""
        if conventions.country:
            return Name(conventions.population or in_folder or conventions.country)
        heading = name_in(self.titles[0]) if self.is_stacked and self.titles and len(self.titles[0].split()) < 5 else ""
        if stated := self._stated("population") or conventions.population or heading:
            return Name(bare_name(stated))
        for text in (self.sheet.name, file.stem):
            if name := name_in(text):
                return Name(name, firm=bool(quantity_in(text)), guessed=True)
        return Name(in_folder or UNNAMED, firm=bool(in_folder))

    def _stated(self, role: str) -> str | None:
        """The value in a title such as `Country: Austria`."""
        for row in self.rows:
            parts = [part.strip(" #") for cell in self.sheet.cells[row] for part in cell.split(":") if part.strip(" #")]
            if len(parts) == 2 and roles_named(parts[0]) == (role,) and not _STAMP.search(parts[0]):
                return year_within(parts[1]) if role == "year" else parts[1]
        return None

    def _require_agreement(self, what: str, titled: str | None, of_sheet: str | None, flag: str) -> None:
        if titled and of_sheet and titled != of_sheet and not self.is_stacked:
            raise InputError(
                f"{self.sheet.place}: the title gives the {what} as {titled}, but the sheet's name gives {of_sheet}. "
                f"Say which with {flag} '{self.sheet.name}={of_sheet}'."
            )


def unit_in(text: str, is_money: bool) -> float | None:
    """The 1000 of `thousands`, and of money also the units of `£000`, `EUR m`, `kEUR` and `(billions)`."""
    if is_money and (money := _UNIT_OF_MONEY.search(text)):
        return {"m": 1e6, "b": 1e9}.get(next(filter(None, money.groups()))[0].lower(), 1000)
    marked = re.search(r"\((?:['\u2019]000|1[ ,.]?000s?|thousand)\)", text, re.IGNORECASE)
    return 1000 if (marked or words.THOUSANDS.occur_in(text)) and not per_in(text) else None


def _first(read: Callable[[str], T | None], texts: Iterable[str]) -> T | None:
    return next(filter(None, map(read, texts)), None)
