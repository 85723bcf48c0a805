"""Noticing that an experiment's file states another basis than the version that a command uses."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mortality_models.data.given_counts import Weighting
from mortality_models.errors import InputError
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.basis.settings import BasisSettings
from mortality_models.search.experiment import read_experiment_file
from mortality_models.tracking.model.assessment import has_basis

if TYPE_CHECKING:
    from mortality_models.tracking.registry import Version


def edited_basis(experiment: str, version: "Version", weighting: Weighting) -> list[str]:
    """A warning, if one is due."""
    path = Path(experiment)
    # A version needs neither the file nor its base table, so a fault in them waits for the next retrain.
    with suppress(InputError):
        if path.is_file():
            stated = read_experiment_file(path).get("basis")
            settings = BasisSettings.checked({} if stated is None else stated, "basis").relative_to(path.parent)
            if not has_basis(version.tags, BasisChoice.read(settings, None, weighting), is_stated=stated is not None):
                return [
                    f"{experiment} states another basis than that of version {version.number}, which is used here. "
                    "`mortality retrain` makes a version on the file's basis, and `mortality rollback --list` shows "
                    "those that there are."
                ]
    return []
