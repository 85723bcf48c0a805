"""A basis as it was asked for: its settings, and the base table that they name."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any, Self

from mortality_models.data.closure import ClosedAges, is_old_enough
from mortality_models.data.given_counts import Weighting
from mortality_models.data.mortality_data import MortalityData
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.settings import BasisSettings


@dataclass(frozen=True)
class BasisChoice:
    settings: BasisSettings
    table: BaseTable | None = None

    @classmethod
    def named(cls, preset: str) -> Self:
        return cls(BasisSettings.checked(preset, "The basis"))

    @classmethod
    def read(cls, settings: BasisSettings, usual_year: int | None, weighting: Weighting) -> Self:
        """`usual_year` dates a table that has no year. Without it such a table is refused."""
        source = settings.base_table
        return cls(
            settings, None if source is None else BaseTable.read(source, settings.base_year, usual_year, weighting)
        )

    def changed(self, changes: Mapping[str, Any], data: MortalityData) -> Self:
        """A stored table needs its file again only for another of the file's years."""
        settings = self.settings.changed({k: fspath(v) if isinstance(v, PathLike) else v for k, v in changes.items()})
        if not self.table or "base_table" in changes or ("base_year" in changes and self.table.is_one_of_several):
            return self.read(settings, data.last_year, data.weighting)
        return type(self)(settings, replace(self.table, year=settings.base_year or self.table.year))

    def check(self, data: MortalityData) -> None:
        """Refuse what does not suit this data, before any work is done."""
        if self.table:
            self.table.check_year(data)
            self.table.require(data.series)
            # A version's annuities are valued, to report them and to hold a large move.
            if is_old_enough(data) or self.settings.close_from:
                self.table.require_old_ages()
        self.check_closure(data)

    def check_closure(self, data: MortalityData) -> None:
        ClosedAges.asked_for(self.table.data if self.table else data, None, self.settings.close_from)

    @property
    def identity(self) -> str:
        """Equal for two choices that give the same forecast, wherever their tables are kept."""
        stated = self.settings.model_dump(mode="json", exclude_defaults=True)
        if self.table:
            stated |= {"base_table": self.table.data.fingerprint, "base_year": self.table.year}
        return json.dumps(stated, sort_keys=True)
