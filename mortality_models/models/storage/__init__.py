"""Opening a saved fit."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from mortality_models.data.given_counts import GivenCounts
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.probabilities import GivenProbabilities
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.shocks import Shocks
from mortality_models.errors import InputError
from mortality_models.models.basis.basis import ORDER, Basis
from mortality_models.models.basis.settings import BasisSettings
from mortality_models.models.basis.smoothing import AgeSmoother
from mortality_models.models.catalog import create_model
from mortality_models.models.estimate import Estimate
from mortality_models.models.fit import Fit
from mortality_models.models.fit_files import ARRAY, FORMAT_VERSION
from mortality_models.models.storage.earlier_formats import upgraded, with_basis
from mortality_models.models.uncertainty import Calibration
from mortality_models.models.user_code import SOURCES, standing_in

_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, BadZipFile, zlib.error)


def load_fit(folder: str | Path) -> Fit:
    """Open a saved fit. It gives the point forecast that it gave when it was saved, whatever release opens it.

    Args:
        folder: One that `Fit.save` wrote, or the artifact `fit` of a run.

    Example:
        >>> create_model("lee_carter").fit(data).save("my_fit")
        >>> load_fit("my_fit").forecast(10)
    """
    folder = Path(folder)
    description, arrays_file = folder / "fit.json", folder / "arrays.npz"
    if not (description.exists() or arrays_file.exists()):
        raise InputError(f"{folder} is not a whole saved fit: it has no fit.json. Give a folder that Fit.save wrote.")
    with _naming(description):
        text = description.read_text(encoding="utf-8")
        version = json.loads(text)["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(f"{folder} was saved in format {version}, which is too new. Upgrade mortality-models.")
    with _naming(arrays_file), arrays_file.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        saved = json.loads(text, object_hook=lambda value: arrays[value[ARRAY]] if ARRAY in value else value)
    with _naming(description):
        saved = upgraded(saved, version) if version < FORMAT_VERSION else saved
        saved = saved if "basis" in saved else with_basis(saved)
        name, params = str(saved["model"]), dict(saved["params"])
        estimate = _estimate_from(saved["estimate"])
        code = standing_in(_sources_in(estimate))
        parts = (
            _data_from(saved["data"]),
            estimate,
            int(saved["seed"]),
            saved["calibration"] and Calibration(**saved["calibration"]),
            saved["shocks"] and Shocks.restored(saved["shocks"]),
            saved["basis"] and _basis_from(saved["basis"]),
        )
    with code:
        return Fit(create_model(name, **params), *parts)


@contextmanager
def _naming(file: Path) -> Iterator[None]:
    """Turns whatever goes wrong in reading a file into one error that names it."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
        raise InputError(
            f"{file.parent} is not a whole saved fit: {file.name} is missing or damaged ({cause}). "
            "Restore that file from a backup, or fit the model again."
        ) from None


def _data_from(saved: dict[str, Any]) -> MortalityData:
    given, counts = saved.get("probabilities"), saved.get("given_counts")
    nested = {
        "reference": saved["reference"] and _data_from(saved["reference"]),
        "shock_rule": ShockRule.restored(saved["shock_rule"]),
        "probabilities": given and GivenProbabilities(**given),
        "given_counts": counts and GivenCounts(**counts),
    }
    return MortalityData(**saved | nested)


def _basis_from(saved: dict[str, Any]) -> Basis:
    kinds = {kind.name: kind for kind in ORDER}
    nested: dict[str, Any] = {
        "smoother": lambda values: AgeSmoother(**values),
        "shocks": Shocks.restored,
        "data": _data_from,
        "taper": tuple,
    }

    def step(values: dict[str, Any]) -> Any:
        kind = kinds[values.pop("step")]
        return kind(**values | {key: make(values[key]) for key, make in nested.items() if values.get(key)})

    steps, replaced = tuple(map(step, saved["steps"])), saved["replaced"] and step(saved["replaced"])
    return Basis(BasisSettings.model_validate(saved["settings"]), steps, saved["preset"], replaced)


def _sources_in(estimate: Estimate) -> dict[str, str]:
    nested = {path: text for part in estimate.parts.values() for path, text in _sources_in(part).items()}
    return nested | estimate.constants.get(SOURCES, {})


def _estimate_from(saved: dict[str, Any]) -> Estimate:
    parts = {name: _estimate_from(part) for name, part in saved["parts"].items()}
    return Estimate(**saved | {"parts": parts})
