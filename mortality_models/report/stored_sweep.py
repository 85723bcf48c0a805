"""What the store holds of one sweep. The report is made from this alone, never from the data's files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import MortalityData
from mortality_models.evaluation.explanation.note import BasisNote
from mortality_models.evaluation.forecast_table import from_parquet
from mortality_models.evaluation.long_run_check import long_run_warnings
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.fit import Fit
from mortality_models.report.projection import Projection, project
from mortality_models.search.jobs import FORECASTS_FILE, TEST_FORECASTS_FILE
from mortality_models.search.repeats import file_of_repeat
from mortality_models.tracking.leaderboard import Leaderboard, Row
from mortality_models.tracking.model.stored_fit import StoredFit
from mortality_models.tracking.records import Trial
from mortality_models.tracking.registry import Registry, Version
from mortality_models.tracking.sweep_run import EXPERIMENT_FILE, SweepRun
from mortality_models.tracking.tied_models import tied_models

_FILES = {"validation": FORECASTS_FILE, "test": TEST_FORECASTS_FILE}


@dataclass
class StoredSweep:
    sweep: SweepRun
    board: Leaderboard
    trials: Sequence[Trial]
    # Whether a sweep is waiting for the report.
    quick: bool = False
    # Settings in place of those of the version's basis.
    what_if: Mapping[str, Any] = field(default_factory=dict)
    # Whether the error figures show every row of the leaderboard.
    all_rows: bool = False
    _forecasts: dict[tuple[str, str], list[list[FoldForecast]]] = field(default_factory=dict)

    @cached_property
    def version(self) -> Version:
        """The sweep's champion on its latest basis, or the version that it held back."""
        return self.registry.version(self.board.version or int(self.sweep.tags["version"]))

    @cached_property
    def stored(self) -> StoredFit:
        return self.registry.open(self.version)

    @cached_property
    def champion(self) -> Fit:
        return self.stored.fit.with_basis(**self.what_if)

    @cached_property
    def projection(self) -> Projection:
        return project(self.champion, quick=self.quick)

    @cached_property
    def basis_note(self) -> BasisNote:
        tied = None if self.quick else tied_models(self.stored, self.board, self.sweep.format)
        return BasisNote.of(self.champion, np.arange(len(self.data.series)), tied)

    @property
    def warnings(self) -> list[str]:
        """Of the long-run checks, which are slow. A sweep of format 1 did not run them."""
        return long_run_warnings(self.champion) if self.sweep.format == 1 else self.board.warnings

    @property
    def data(self) -> MortalityData:
        """The champion was fitted on all of the sweep's data, and keeps it."""
        return self.champion.data

    @cached_property
    def experiment_text(self) -> str:
        return self.sweep.parsed(EXPERIMENT_FILE, bytes.decode)

    @property
    def parts(self) -> list[str]:
        """The scores that the champion has."""
        return ["validation", "test"] if self.board.champion.test else ["validation"]

    def forecasts(self, row: Row, part: str) -> list[list[FoldForecast]]:
        """A row's blind forecasts of the `validation` folds or of the `test` years, for each of its seeds."""
        if (row.run_id, part) not in self._forecasts:
            files = (file_of_repeat(_FILES[part], position) for position in range(row.repeats))
            read = partial(from_parquet, self.data)
            self._forecasts[row.run_id, part] = [self.sweep.parsed(file, read, row.run_id) for file in files]
        return self._forecasts[row.run_id, part]

    @property
    def registry(self) -> Registry:
        return Registry(self.sweep.store, self.board.experiment)
