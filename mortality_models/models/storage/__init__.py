"""A saved fit: a folder with `fit.json` and `arrays.npz`. Nothing is pickled."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from mortality_models.data.mortality_data import MortalityData, ShockRule
from mortality_models.data.probabilities import GivenProbabilities
from mortality_models.data.shocks import Shocks
from mortality_models.errors import InputError
from mortality_models.models.catalog import create_model, name_of
from mortality_models.models.estimate import Estimate
from mortality_models.models.fit import Fit
from mortality_models.models.long_run.steadying import Steadying
from mortality_models.models.storage.earlier_formats import upgraded
from mortality_models.models.uncertainty import Calibration
from mortality_models.provenance import package_versions

FORMAT_VERSION = 3
_ARRAY = "$array"
_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, BadZipFile, zlib.error)


def save_fit(fit: Fit, folder: Path) -> None:
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            key = str(len(arrays))
            arrays[key] = value
            return {_ARRAY: key}
        if isinstance(value, np.generic):
            return value.item()
        return {field.name: getattr(value, field.name) for field in fields(value)}

    description = {
        "format_version": FORMAT_VERSION,
        "model": name_of(fit.model),
        "params": fit.model.explicit_params,
        "seed": fit.seed,
        "data_fingerprint": fit.data.fingerprint,
        "versions": package_versions(),
        "data": fit.data,
        "estimate": fit.estimate,
        "calibration": fit.calibration,
        "shocks": fit.shocks,
        "steadying": fit.steadying,
    }
    text = json.dumps(description, default=encode, indent=1)
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / "arrays.npz", allow_pickle=False, **arrays)
    (folder / "fit.json").write_text(text, encoding="utf-8")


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
        saved = json.loads(text, object_hook=lambda value: arrays[value[_ARRAY]] if _ARRAY in value else value)
    with _naming(description):
        saved = upgraded(saved, version) if version < FORMAT_VERSION else saved
        name, params = str(saved["model"]), dict(saved["params"])
        parts = (
            _data_from(saved["data"]),
            _estimate_from(saved["estimate"]),
            int(saved["seed"]),
            saved["calibration"] and Calibration(**saved["calibration"]),
            saved["shocks"] and Shocks(**saved["shocks"]),
            saved["steadying"] and Steadying(**saved["steadying"]),
        )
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
    given = saved.get("probabilities")
    nested = {
        "reference": saved["reference"] and _data_from(saved["reference"]),
        "shock_rule": ShockRule(**saved["shock_rule"]),
        "probabilities": given and GivenProbabilities(**given),
    }
    return MortalityData(**saved | nested)


def _estimate_from(saved: dict[str, Any]) -> Estimate:
    parts = {name: _estimate_from(part) for name, part in saved["parts"].items()}
    return Estimate(**saved | {"parts": parts, "learning_curve": tuple(saved["learning_curve"])})
