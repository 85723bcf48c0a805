"""Give each cell of a table its population, sex, year and age: from its row, its column or the text around."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mortality_models.data.mortality_data import SEXES, Array
from mortality_models.data.readers.lexicon import vocabulary as words
from mortality_models.data.readers.lexicon.ages import AgeGroup, age_groups, is_part_of_first_year
from mortality_models.data.readers.lexicon.labels import (
    is_only_a_weighting,
    is_total,
    name_in,
    quantity_in,
    roles_named,
    sex_in,
    sexes_of,
)
from mortality_models.data.readers.lexicon.numbers import is_number
from mortality_models.data.readers.lexicon.years import Period, periods, year_within
from mortality_models.data.readers.reading import NoTableError, ReadingLog, UnclearTableError, quoted
from mortality_models.data.readers.recognise.captions import Captions, Name
from mortality_models.data.readers.recognise.columns import Column
from mortality_models.data.readers.recognise.layout import Layout
from mortality_models.data.readers.recognise.options import Options
from mortality_models.data.readers.recognise.relabelling import DROP
from mortality_models.data.readers.recognise.row_kinds import is_datum
from mortality_models.data.readers.recognise.tables import Table
from mortality_models.data.readers.reshape.odd_years import odd_periods, question_years
from mortality_models.data.readers.reshape.rows import Labels, key_labels, named_populations, spellings
from mortality_models.data.readers.reshape.unknown_labels import (
    AGE,
    POPULATION,
    SEX,
    YEAR,
    Key,
    understood,
    unread_message,
)
from mortality_models.errors import InputError

_LONGEST_SECTION = 8


class Labeller:
    """Each method reads one key, and takes the cells that do not count out of `keep`."""

    def __init__(self, table: Table, layout: Layout, captions: Captions, options: Options, log: ReadingLog) -> None:
        self.table, self.layout, self.captions, self.options, self.log = table, layout, captions, options, log
        self.sheet = table.sheet
        self.note, self.warn = partial(log.note, self.sheet.place), partial(log.warn, self.sheet.place)
        self.keep = np.ones((len(table.body), len(layout.values)), dtype=bool)

    def ages(self) -> tuple[Array, Array]:
        """Lower bounds and widths."""
        labels = self._along("age") or Labels.down([self.captions.age or ""])
        is_sized = "width" in self.layout.keys
        note = (lambda _: None) if is_sized else self.note
        groups = age_groups(labels.texts, partial(self._at, labels), note, self.warn)
        if not groups:
            raise self._no_ages()
        if AgeGroup(0, 1) in groups.values():
            labels = self._without(labels, [x for x in labels.texts if x not in groups and is_part_of_first_year(x)])
        self._keep_known(labels, groups.get, AGE)
        found = [groups.get(text, AgeGroup(0, 1)) for text in labels.texts]
        lows = labels.spread((group.low for group in found), np.int16)
        widths = labels.spread((group.width for group in found), np.float32)
        return lows, self._given_widths(lows, widths) if is_sized else widths

    def years(self) -> tuple[Labels, list[Period]]:
        """The labels, and the period of each."""
        labels = self._along("year") or self.by_section(year_within) or self._one_year()
        found = periods(labels.texts)
        self._keep_known(labels, found.get, YEAR)
        question_years(found, self.options.spec, partial(self._at, labels), self.log)
        if odd := odd_periods(found, self.note, self.warn):
            self.keep &= labels.spread(text not in odd for text in labels.texts)
        if "step" in self.layout.keys:
            span = int(np.nanmax(self._whole_numbers(self.layout.keys["step"]), initial=1))
            found = {text: period._replace(span=span) for text, period in found.items()}
        return labels, [found.get(text, Period(0)) for text in labels.texts]

    def sexes(self) -> Array:
        """Positions in SEXES."""
        labels = self._along("sex") or self._sexes_across() or self.by_section(sex_in, self._sex_of_table)
        labels = labels or Labels.down([self._sex_of_table()])
        read = zip(labels.texts, sexes_of(labels.texts), strict=True)
        found = {text: self.options.about("sex_of", spellings(text)) or sex or _both(text) for text, sex in read}
        self._keep_known(labels, found.get, SEX)
        return labels.spread((SEXES.index(found[text] or "total") for text in labels.texts), np.int8)

    def populations(self) -> tuple[Array, list[Name]]:
        """Positions in a list of names, and that list."""
        labels = (
            named_populations(self.table, self.layout) or self._populations_across() or self._populations_by_section()
        )
        is_one = labels is None or len(labels.texts) == 1
        given = (self.options.about_table if is_one else self.options.about)("population_of", self.sheet.names)
        if labels is None or (given and is_one):
            name = Name(self.options.about("population_of", [self.captions.name.text]) or given or "")
            return np.zeros((1, 1), dtype=int), [name if name.text else self.captions.name]
        self._keep_known(labels, bool, POPULATION)
        return labels.codes, [Name(self.options.about("population_of", [text]) or text) for text in labels.texts]

    def by_section(self, read: Callable[[str], str | None], before: Callable[[], str] = str) -> Labels | None:
        """What the lone labels inside the body say of the rows below them. `before` serves above the first."""
        texts = ((row, self.sheet.text_of(row)) for row in self.table.sections)
        said = [(row, found) for row, text in texts if len(text.split()) <= _LONGEST_SECTION and (found := read(text))]
        if not said:
            return None
        sections = np.searchsorted([row for row, _ in said], self.table.body)
        labels = [before() if sections[0] == 0 else "", *(text for _, text in said)]
        return Labels.down(np.array(labels, dtype=object)[sections])

    def _along(self, role: str) -> Labels | None:
        if role in self.layout.keys:
            labels = key_labels(self.table, self.layout.keys[role])
        elif self.layout.across == role:
            labels = Labels.across(getattr(c, role) for c in self.layout.values)
        else:
            return None
        # Other labels were given their meanings on the sheet.
        return replace(labels, texts=[(is_number(x) and self.options.meaning_of(x)) or x for x in labels.texts])

    def _without(self, labels: Labels, parts: list[str]) -> Labels:
        if parts:
            self.note(f"dropped {quoted(parts)}, which are parts of the age 0.")
        return replace(labels, texts=[DROP if text in parts else text for text in labels.texts])

    def _no_ages(self) -> NoTableError:
        for column in [*self.layout.keys.values(), *self.layout.others]:
            if column.role == "age" or "age" in column.roles:
                labels = key_labels(self.table, column)
                if unread := {x: labels.first_row(x) for x in labels.texts[:200] if x and not is_total(x)}:
                    return UnclearTableError(unread_message(self.table, unread, AGE))
        return NoTableError(
            f"{self.table.top}: the table holds no deaths by age, as no column or header has ages. "
            "Give a table by age and year, or name the column with --column NAME=age."
        )

    def _keep_known(self, labels: Labels, known: Callable[[str], object], key: Key) -> None:
        self.keep &= understood(self.table, self.layout, labels, known, key, self.log)

    def _at(self, labels: Labels, text: str) -> str:
        return self.table.at(labels.first_row(text)) if len(labels.codes) > 1 else self.table.top

    def _given_widths(self, lows: Array, widths: Array) -> Array:
        given = self._whole_numbers(self.layout.keys["width"])
        is_last = lows == np.max(lows)
        return np.where(np.isnan(given), np.where(is_last, np.inf, widths), given).astype(np.float32)

    def _whole_numbers(self, column: Column) -> Array:
        """NaN where a cell is empty, or -1 as the UN writes for the open age."""
        labels = Labels.down(self.table.cells[:, column.index])
        numbers = [text.removesuffix(".0").removesuffix(",0") for text in labels.texts]
        for text, number in zip(labels.texts, numbers, strict=True):
            if any(map(str.isdigit, text)) and number != "-1" and not (number.isdecimal() and 0 < int(number) <= 130):
                raise InputError(
                    f"{self._at(labels, text)}: '{column.name}' is '{text}'. Give a whole number of years."
                )
        return labels.spread(float(number) if number.isdecimal() else np.nan for number in numbers)

    def _one_year(self) -> Labels:
        chosen = self.options.spec.years or ""
        if not (year := self.captions.year or (chosen if chosen.isdecimal() else None)):
            raise UnclearTableError(
                f"{self.table.top}: the table has no years. Name their column with "
                "--column NAME=year, or give the table's one year with --years."
            )
        if year in self.sheet.file.stem and not any(year in text for text in [*self.captions.own_texts, chosen]):
            self.warn(f"the table names no year, so it was read as {year}, from the file's name.")
        return Labels.down([year])

    def _sexes_across(self) -> Labels | None:
        columns = self.layout.values
        cells = list(dict.fromkeys(cell for column in columns for cell in column.names))
        read = dict(zip(cells, sexes_of(cells), strict=True))
        if "female" not in read.values():  # With no F beside it, a column m is a rate.
            read = {cell: sex for cell, sex in read.items() if len(cell) > 1}
        found = [
            self.options.about("sex_of", c.names) or next(filter(None, map(read.get, c.names)), "") for c in columns
        ]
        if not {"female", "male"} & set(found):
            return None
        # Beside male_deaths and female_deaths, a plain deaths is their total.
        return Labels.across(sex or "total" for sex in found)

    def _sex_of_table(self) -> str:
        if given := self.options.about_table("sex_of", self.sheet.names):
            return str(given)
        if sex := self.captions.sex:
            if {sex, named := sex_in(self.sheet.file.stem)} == {"female", "male"}:
                self.warn(f"read as {sex}, as the table says, though its file's name says {named}.")
            return sex
        if all(sexes_of([column.name]) == ["total"] for column in self.layout.values):
            return "total"
        chosen = self.options.spec.sexes
        sex = chosen[0] if len(chosen) == 1 else "total"
        self.note(f"no sex is given, so it was read as {sex}. Name it with --sex, or with --sex-of FILE=SEX.")
        return sex

    def _populations_across(self) -> Labels | None:
        names = [
            self.options.about("population_of", column.names) or " ".join(filter(self._is_place, column.header))
            for column in self.layout.values
        ]
        if len(set(names)) < 2 or not all(names):
            return None
        if not self.options.spec.population_of and not self.options.spec.populations:
            self.warn(
                f"the columns {quoted(names)} were read as populations. If they are not, say what each is, "
                f"such as --sex-of '{names[0]}=male' or --quantity '{names[0]}=deaths'."
            )
        return Labels.across(names)

    def _is_place(self, cell: str) -> bool:
        said = self.options.about("quantity", [cell]) or self.options.about("sex_of", [cell])
        known = is_datum(cell) or quantity_in(cell) or sexes_of([cell])[0] or roles_named(cell) or year_within(cell)
        return (
            not said
            and not known
            and not words.VALUE.match(cell)
            and len(name_in(cell)) > 1
            and not is_only_a_weighting(cell)
            and words.plain(cell)[-1] != "x"
        )

    def _populations_by_section(self) -> Labels | None:
        labels = self.by_section(
            lambda text: name_in(text) if len(text.split()) < 5 and not is_only_a_weighting(text) else None
        )
        return labels if labels and len(labels.texts) > 1 and all(labels.texts) else None


def _both(label: str) -> str | None:
    return "total" if words.FEMALE.occur_in(label) and words.MALE.occur_in(label) else None
