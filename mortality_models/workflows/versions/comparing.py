"""What moved between two versions, and why."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mortality_models.data.changes import same_shocks
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import by_thresholds
from mortality_models.errors import InputError
from mortality_models.evaluation.moves import Moves, measure_moves, with_choice_of
from mortality_models.models.fit import Fit
from mortality_models.models.names import name_of
from mortality_models.tracking.model.stored_fit import StoredFit, package_digest
from mortality_models.workflows.versions.loading import open_registry


def compare_versions(
    experiment: str, first: int | None, second: int | None, store: str | Path | None, what_if: Mapping[str, Any]
) -> tuple[Moves, int]:
    """The moves from one version to another, and the number of that other.

    By default they are from the champion to the held version, or else to the champion from the one before it.
    Both are valued with the settings of `what_if`.
    """
    registry = open_registry(experiment, store)
    new = (second is None and registry.challenger()) or registry.version(second)
    champion = registry.champion()
    if first is not None:
        old = registry.version(first)
    elif champion and not new.has_served and new.number != champion.number:
        old = champion
    elif predecessor := registry.predecessor(new):
        old = predecessor
    else:
        raise InputError(
            f"'{registry.name}' had no champion before version {new.number}. Name two versions with --from and --to; "
            "`mortality rollback --list` shows them."
        )
    if not what_if and (stored := registry.moves(new)) and stored.from_version == old.number:
        return stored, new.number
    before, after = (replace(one, fit=one.fit.with_basis(**what_if)) for one in map(registry.open, (old, new)))
    return moves_between(before, after, old.number), new.number


def moves_between(
    old: StoredFit, new: StoredFit, from_version: int, refit_elsewhere: Callable[[], Fit] | None = None
) -> Moves:
    """The new data's part is what the old model makes of it, with its own code and its own rule for shocks.

    `refit_elsewhere` fits the old settings in the way that `new` was fitted, on a sweep's workers.
    """

    def one_model() -> tuple[Fit, Fit]:
        if old.fit.data.fingerprint == new.fit.data.fingerprint:
            return old.fit, old.fit
        data = by_thresholds(_with_rules_of(old.fit.data, new.fit.data), wanted=False)
        if _procedure(old) == _procedure(new) and same_shocks(new.fit.shocks, new.fit.data, data):
            if (_settings(old), old.used_files) == (_settings(new), new.used_files):
                return old.fit, with_choice_of(old.fit, new.fit)
            if refit_elsewhere and not old.is_edited_in(new.code.files):
                return old.fit, with_choice_of(old.fit, refit_elsewhere())
        # Another release may fit differently, which is a change of model. So both sides are then fitted today.
        control = old.fit if old.package == package_digest() else old.fit.refit(by_thresholds(old.fit.data, False))
        return control, old.fit.refit(data)

    return measure_moves(old.fit, new.fit, from_version, one_model)


def _settings(stored: StoredFit) -> tuple[str, dict[str, Any]]:
    return name_of(stored.fit.model), stored.fit.model.explicit_params


def _procedure(stored: StoredFit) -> tuple[Any, ...]:
    """What a point forecast depends on besides the model, the data and the basis."""
    fit = stored.fit
    return stored.package, fit.seed, fit.calibration and fit.calibration.steps


def _with_rules_of(old: MortalityData, new: MortalityData) -> MortalityData:
    reference = new.reference and _with_rules_of(old.reference or old, new.reference)
    return replace(new, shock_rule=old.shock_rule, reference=reference)
