"""The registered version that a command works with, and the series that were chosen of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks.wording import shock_text
from mortality_models.errors import InputError, suggest
from mortality_models.models.fit import Fit
from mortality_models.workflows.hand_over.about import About, about_fit
from mortality_models.workflows.hand_over.what_if import on_what_if
from mortality_models.workflows.inputs import check_outputs, files_of, table_in
from mortality_models.workflows.remarks import Listener, describe

if TYPE_CHECKING:
    from mortality_models.workflows.versions.loading import LoadedVersion


class Champion(NamedTuple):
    fit: Fit
    # The positions of the chosen series.
    chosen: Array
    about: About
    loaded: "LoadedVersion"


@dataclass(frozen=True)
class ChampionChoice:
    experiment: str
    version: int | None = None
    store: str | None = None
    populations: Sequence[str] = ()
    sexes: Sequence[str] = ()
    # Settings in place of those of the version's basis.
    what_if: Mapping[str, Any] = field(default_factory=dict)

    def load(self, outputs: Iterable[Path | None], listener: Listener) -> Champion:
        """No output may replace its data."""
        from mortality_models.workflows.versions.edited_basis import edited_basis
        from mortality_models.workflows.versions.loading import load_version

        files = list(filter(None, outputs))
        check_outputs(files, [*files_of(self.experiment), *table_in(self.what_if)])
        loaded = load_version(self.experiment, self.version, self.store)
        fit, version, sources = loaded.fit, loaded.version, loaded.sources
        check_outputs(files, [*sources, *table_in(fit.basis.settings.model_dump())])
        chosen, family = self._positions(fit.data), version.tags["family"]
        listener.note(f"{loaded.experiment}, version {version.number}: {family} on {describe(fit.data)}")
        if shocks := fit.shocks.by_population(fit.data):
            listener.note(f"Shock years: {shock_text(shocks, fit.data)}")
        for warning in edited_basis(self.experiment, version, fit.data.weighting) if self.version is None else ():
            listener.warn(warning)
        fit = on_what_if(fit, self.what_if, chosen, listener)
        origin = {
            "Experiment": loaded.experiment,
            "Version": str(version.number),
            "Registered": f"{datetime.fromtimestamp(version.created, UTC):%Y-%m-%d %H:%M} UTC",
            "Family": family,
        }
        if self.what_if:
            origin["What-if"] = f"The version's basis is changed in: {', '.join(self.what_if)}"
        return Champion(fit, chosen, origin | about_fit(fit, sources), loaded)

    def _positions(self, data: MortalityData) -> Array:
        populations, sexes = zip(*data.series, strict=True)
        chosen = _among("population", populations, self.populations) & _among("sex", sexes, self.sexes)
        if not chosen.any():
            raise InputError("None of those populations has that sex. Choose another, or leave --sex out.")
        return np.flatnonzero(chosen)


def _among(what: str, labels: Sequence[str], wanted: Sequence[str]) -> Array:
    """Capitals matter only where two labels differ in nothing else."""
    chosen = np.full(len(labels), not wanted)
    for name in wanted:
        same = [label == name if name in labels else label.casefold() == name.casefold() for label in labels]
        if not any(same):
            raise InputError(f"The model has no {what} '{name}'. {suggest(name, set(labels))}")
        chosen |= same
    return chosen
