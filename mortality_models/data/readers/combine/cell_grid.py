"""The grid of series, ages and years on which the numbers of all tables are laid."""

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array
from mortality_models.data.readers.combine.observations import Observations
from mortality_models.data.readers.decode import limits
from mortality_models.data.readers.lexicon.ages import AgeGroup
from mortality_models.data.readers.reading import quoted
from mortality_models.data.readers.reshape.cells import SIDES
from mortality_models.errors import InputError


class Grid:
    """Series by age by year, with a spare year at each end for populations that open or close another year."""

    def __init__(self, observations: Observations, ages: list[AgeGroup], span: int) -> None:
        self.observations, self.span = observations, span
        self.ages, self.widths = np.array([age.low for age in ages]), np.array([age.width for age in ages], dtype=float)
        self.series = np.unique(np.concatenate([frame["series"].unique() for frame in observations.frames.values()]))
        years = np.concatenate([frame["year"].unique() for frame in observations.frames.values()]).astype(int)
        self.years = np.arange(years.min() - span, years.max() + span + 1, span)
        self.shape = len(self.series), len(self.ages), len(self.years)
        limits.require_within(int(np.prod(self.shape)), limits.GRID_CELLS, observations.tables[0].place, "cells")

    def of(self, quantity: str, without_side: str | None = None) -> Array:
        values = np.full(self.shape, np.nan)
        if quantity not in self.observations.frames:
            return values
        frame = self.observations.frames[quantity].dropna(subset="value")
        if without_side:
            frame = frame[frame["side"] != SIDES.index(without_side)]
        cells = self._cells(frame)
        numbers = frame["value"].to_numpy()
        values.reshape(-1)[cells] = numbers
        if (differing := np.flatnonzero(values.reshape(-1)[cells] != numbers)).size:
            rows = frame[cells == cells[differing[0]]].drop_duplicates("value")
            raise InputError(self._conflict(quantity, rows.iloc[0], rows.iloc[1]))
        return values

    def breaks_in(self, quantity: str) -> Array:
        """The cells that are flagged as the first of a new series."""
        frame, flagged = self.observations.frames[quantity], np.zeros(self.shape, dtype=bool)
        flagged.reshape(-1)[self._cells(frame[frame["is_break"]].dropna(subset="value"))] = True
        return flagged

    def _cells(self, frame: pd.DataFrame) -> Array:
        series, age = np.searchsorted(self.series, frame["series"]), np.searchsorted(self.ages, frame["age"])
        year = (frame["year"].to_numpy(int) - self.years[0]) // self.span
        return np.asarray(np.ravel_multi_index((series, age, year), self.shape))

    def _conflict(self, quantity: str, first: pd.Series, second: pd.Series) -> str:
        observations, table = self.observations, self.observations.table_of(second)
        headers = [observations.table_of(row).headers[int(row["column"])] for row in (first, second)]
        if observations.table_of(first).place != table.place:
            cure = "Give only one (see --sheet), or tell them apart with --quantity, --sex-of or --population-of."
        elif first["line"] == second["line"]:
            cure = (
                f"Say how the columns {quoted(headers)} differ, such as --sex-of '{headers[1]}=male', "
                f"or drop one with --column '{headers[1]}=ignore'."
            )
            if quantity in ("deaths", "exposure"):
                cure += f" If one holds amounts, give --quantity '{headers[1]}={quantity}_amount'."
        elif table.splitters:
            name, label = next(iter(table.splitters.items()))
            cure = (
                f"If a column such as {quoted(table.splitters)} tells them apart, choose its rows as in "
                f"--where '{name}={label}', or give --column '{name}=population' (or =sex, or =quantity)."
            )
        else:
            cure = "Remove one of the two rows, or add the column that tells them apart, such as the sex."
        return (
            f"{observations.at(second)}: conflicting duplicate. For {observations.series(second['series'])} aged "
            f"{AgeGroup(int(second['age']), second['width'])} in {second['year']:.0f} it gives {quantity} "
            f"{second['value']:.12g}, but {observations.at(first)} gives {first['value']:.12g}. {cure}"
        )
