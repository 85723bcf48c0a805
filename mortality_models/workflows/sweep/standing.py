"""The champion that a sweep finds in place, and how it defends its title."""

from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec

from mortality_models.data.changes import changes, same_shocks
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks.wording import year_ranges
from mortality_models.errors import InputError
from mortality_models.models.catalog import create_model
from mortality_models.models.families.ensemble import Ensemble
from mortality_models.models.names import name_of
from mortality_models.models.user_code import look_in
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.study import Study
from mortality_models.tracking.damage import CurableError
from mortality_models.tracking.model.assessment import has_basis
from mortality_models.tracking.model.stored_fit import StoredFit
from mortality_models.tracking.records import INCUMBENT
from mortality_models.tracking.registry import Registry, Version
from mortality_models.tracking.sweep_run import SweepRun

_SERIES_NAMED = 6


@dataclass(frozen=True)
class Standing:
    """The version that has the alias."""

    version: Version
    # None if it cannot be loaded, and then `problem` says why.
    stored: StoredFit | None
    # By which it was chosen, where that is still known.
    objective: str = ""
    problem: str = ""

    @classmethod
    def of(cls, registry: Registry) -> "Standing | None":
        if not (version := registry.champion()):
            return None
        try:
            stored = registry.open(version)
        except CurableError as error:
            return cls(version, None, problem=error.cause)
        sweep = None if "objective" in version.tags else SweepRun.find(registry.store, version.run_id)
        return cls(version, stored, (sweep or version).tags.get("objective", ""))

    def studies(self, prepared: PreparedSweep) -> list[Study]:
        """What to run to score its settings on the sweep's folds, with the user's code as it is today."""
        if self.stored is None or self.why_no_contest(prepared.data):
            return []
        model = self.stored.fit.model
        # Stored code stands in for a module that is gone.
        if any(self.stored.code.holds(name) and not find_spec(name.partition(".")[0]) for name in self.stored.modules):
            look_in(self.stored.code.folder)
        # The workers are sent the modules that this imports. If it fails, the study gives the reason.
        with suppress(InputError):
            create_model(name_of(model), **model.params)
        if isinstance(model, Ensemble) and self.is_blended_alike(prepared):
            return [
                prepared.single(f"{INCUMBENT}/{n}", m.model, m.params) for n, m in enumerate(model.members, start=1)
            ]
        return [prepared.single(INCUMBENT, name_of(model), model.params)]

    def is_blended_alike(self, prepared: PreparedSweep) -> bool:
        """Whether it is an ensemble whose weights were set for this objective. Any other is scored as it stands."""
        is_ensemble = self.stored is not None and isinstance(self.stored.fit.model, Ensemble)
        return is_ensemble and self.objective == prepared.experiment.objective

    def why_no_contest(self, data: MortalityData) -> str:
        if self.stored is None:
            return f"version {self.version.number} cannot be loaded"
        if changes(self.stored.fit.data, data).lost_series:
            return f"the data lacks series of version {self.version.number}"
        if data.last_year < self.stored.fit.data.last_year:
            # Its settings were chosen knowing what followed.
            return f"the data ends before that of version {self.version.number}"
        return ""

    def why_refit(self, prepared: PreparedSweep) -> str:
        """What has changed, so that its settings would now give another fit."""
        assert self.stored
        fit = self.stored.fit
        if fit.data.fingerprint != prepared.data.fingerprint:
            return "on the new data"
        if not same_shocks(fit.shocks, fit.data, prepared.data):
            return "with the new handling of shock years"
        if not has_basis(self.version.tags, prepared.basis, is_stated=bool(prepared.experiment.basis)):
            return "for the new basis"
        return "with the edited code" if self.stored.is_edited_in(prepared.workload.user_files) else ""

    def uncovered_by(self, data: MortalityData) -> str:
        """What a forecast from this data would no longer give or know, in words."""
        if self.stored is None:
            return ""
        old = self.stored.fit.data
        found, later = changes(old, data), list(range(data.last_year + 1, old.last_year + 1))
        series = [str(one) for one in found.lost_series[:_SERIES_NAMED]]
        series += [f"{more} more series"] if (more := len(found.lost_series) - len(series)) else []
        parts = [", ".join(series)] if series else []
        parts += [f"the ages {year_ranges(found.lost_ages)}"] if found.lost_ages else []
        return " and ".join(parts + ([f"the years {year_ranges(later)}"] if later else []))
