"""The step in which a forecast's improvement carries a user's own table into the future."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mortality_models.data.closure import ClosedAges, is_old_enough
from mortality_models.data.given_counts import Weighting
from mortality_models.data.life_table import TableRules
from mortality_models.data.mortality_data import Array, MortalityData, Series
from mortality_models.data.shocks import Shocks
from mortality_models.data.shocks.wording import year_ranges
from mortality_models.data.source import read_data
from mortality_models.errors import InputError
from mortality_models.models.basis.step import Step

_MOST_YEARS_AHEAD = 100


class BaseRates(NamedTuple):
    # Shaped (series, 1, age), with NaN where a series' table lacks an age.
    q: Array
    rules: TableRules
    # How many of the first ages are the table's own.
    kept: int


@dataclass(frozen=True, eq=False)
class BaseTable(Step):
    name, title, keys = "base_table", "Base table", ("base_table", "base_year", "base_has_excess")
    when_left_out = "There is none, so the level is the model's own."

    source: str
    # Holds one period.
    data: MortalityData
    year: int
    # Whether the file leaves unsaid that its numbers are q.
    is_taken_as_q: bool = False
    # Whether the file also has tables of other years.
    is_one_of_several: bool = False
    # The passing excess of log rates in its year, at the series and ages of the model's data.
    excess: Array | None = None
    # Whether the user says that the table holds that excess. None if they have not said.
    has_excess: bool | None = None

    @classmethod
    def read(cls, source: str, year: int | None, usual_year: int | None, weighting: Weighting) -> "BaseTable":
        """`year` picks one of the file's years, or dates a single table. Else its last, or `usual_year`.

        `weighting` is that of the model's data, and chooses in a table that has both.
        """
        try:
            data = _by(weighting, source)
        except InputError as error:
            data, is_taken_as_q = _undated(Path(source).expanduser(), error, weighting)
            if (year := usual_year if year is None else year) is None:
                # The data's last year would move with every retrain.
                raise InputError(f"{source} does not say which year it is for. Add base_year under basis.") from None
            return cls(source, data, year, is_taken_as_q)
        year = int(data.years[-1]) if year is None else year
        if len(data.years) == 1:
            return cls(source, data, year)
        chosen = (data.years <= year) & (year < data.years + data.year_step) & data.usable_years.any(axis=0)
        if not chosen.any():
            years = year_ranges(data.years[data.usable_years.any(axis=0)].tolist(), data.year_step)
            raise InputError(f"{source} has no table for {year}. Give a --base-year in {years}, or leave it out.")
        return cls(source, data.take(data.usable_years[:, chosen][:, 0], years=chosen), year, is_one_of_several=True)

    def refitted(self, calm: MortalityData, shocks: Shocks) -> Self:
        period = int(self.year - calm.years[0]) // calm.year_step
        if not 0 <= period < len(calm.years) + _MOST_YEARS_AHEAD:
            return replace(self, excess=None)
        return replace(self, excess=shocks.passing_in(period))

    @property
    def by_weighting(self) -> str:
        return f", by {self.data.weighting}" * bool(self.data.given_counts)

    @property
    def excess_taken_out(self) -> Array | None:
        return self.excess if self.has_excess else None

    def rates_for(self, series: Sequence[Series], to_age: int | None, close_from: int | None) -> BaseRates:
        """The table of each series, or NaN if it has none. Without `to_age` or `close_from` it keeps its own ages."""
        positions = [self._position(one) for one in series]
        data = self.data.take([position or 0 for position in positions])
        is_extended = to_age is not None or close_from is not None
        if is_extended:
            self.require_old_ages()
        ages = ClosedAges.asked_for(data, to_age, close_from)
        rules, given = ages.rules, ages.given()
        q = np.where(np.isnan(given), rules.probabilities(ages.observed), given)
        closing = data.probabilities.closing_widths(data) if data.probabilities else np.full(len(q), np.nan)
        top = data.ages[-1] + data.age_widths[-1]
        if is_extended:
            q[closing == 1] = np.where(rules.ages >= top, 1, q[closing == 1])
        elif np.isfinite(closing).any():
            q = np.concatenate([q, np.where(np.isfinite(closing), 1, np.nan)[:, None, None]], axis=-1)
            rules = rules.at_ages(np.append(rules.ages, int(top)), np.append(rules.widths, 1))
        q[[position is None for position in positions]] = np.nan
        return BaseRates(q, rules, ages.kept)

    def sentence(self, data: MortalityData) -> str:
        excess = ""
        if self.excess is not None and self.excess.any():
            excess = (
                "That year's passing excess is taken out of it. "
                if self.has_excess
                else "It is taken to be free of that year's passing excess. "
            )
        return (
            f"{self.source}, for {self.year}{self.by_weighting}. {excess}Each of its q moves as the forecast's does "
            "from that year on. Its ages are those of the result."
        )

    def values(self, data: MortalityData) -> dict[str, Any]:
        q, rules, _ = self.rates_for(data.series, None, None)
        return {
            "source": self.source,
            "year": self.year,
            "ages": rules.ages,
            "q": q[:, 0],
            "excess": self.excess_taken_out,
        }

    def check_year(self, data: MortalityData) -> None:
        if self.year < data.years[0]:
            raise InputError(
                f"The base table is for {self.year}, and the model knows no improvement before {data.years[0]}. "
                "Bring the table up to that year first, or sweep on more years."
            )
        if self.year > data.last_year + _MOST_YEARS_AHEAD:
            raise InputError(
                f"The base table is for {self.year}, and the data ends in {data.last_year}. Check its year."
            )

    def require(self, series: Sequence[Series]) -> None:
        if lacking := [one for one in series if self._position(one) is None]:
            raise InputError(
                f"{self.source} has no table for {lacking[0]}, only for {', '.join(map(str, self.data.series[:4]))}. "
                "Add one, or choose the series that it has with --sex and --population."
            )

    def require_old_ages(self) -> None:
        if not is_old_enough(self.data):
            raise InputError(
                f"The base table {self.source} ends at age {self.data.ages[-1]}, too young to tell how long people "
                "live. Give one that reaches old age, or --base-table none."
            )

    def _position(self, wanted: Series) -> int | None:
        """A table of one population serves them all, and one for both sexes together serves each."""
        populations = self.data.populations
        population = populations[0] if len(populations) == 1 else wanted.population
        serving = (Series(population, sex) for sex in (wanted.sex, "total"))
        return next((self.data.series.index(one) for one in serving if one in self.data.series), None)


def _by(weighting: Weighting, source: Any, **options: Any) -> MortalityData:
    """By this weighting, or else by the only one that the source has."""
    with suppress(InputError):
        return read_data(source, weighting=weighting, **options)
    with suppress(InputError):
        return read_data(source, weighting="lives" if weighting == "amounts" else "amounts", **options)
    return read_data(source, **options)


def _undated(path: Path, refusal: InputError, weighting: Weighting) -> tuple[MortalityData, bool]:
    """A plain table of ages and rates, and whether they were taken as q. `refusal` stands for anything else."""
    try:
        if path.suffix.lower() == ".parquet":
            frame = pd.read_parquet(path)
        elif path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            frame = pd.read_excel(path, engine="calamine")
        else:
            frame = pd.read_csv(path, sep=None, engine="python", dtype=str, encoding="utf-8-sig")
    except Exception:
        raise refusal from None
    if "year" in map(str.lower, map(str, frame.columns)):
        raise refusal
    # The reader needs some year, and nothing depends on which.
    tables = {path.stem: frame.assign(year=2000)}
    with suppress(InputError):
        return _by(weighting, tables), False
    try:
        return _by(weighting, tables, quantity="probability"), True
    except InputError:
        raise InputError(
            f"{path} cannot be read as a base table. Give it the columns age and qx, with a column sex if it has "
            "several; or age, qx_female and qx_male. Each q is a number from 0 to 1."
        ) from None
