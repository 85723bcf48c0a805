"""Writing a fit's folder, with `fit.json` and `arrays.npz`. Nothing is pickled. `storage` reads it back."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from mortality_models.models.basis.step import Step
from mortality_models.provenance import package_versions
from mortality_models.settings import Settings

FORMAT_VERSION = 3
ARRAY = "$array"
_SAMPLE, _WORTH_PACKING = 4096, 0.4


def write_fit(parts: Mapping[str, Any], folder: Path) -> None:
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            key = str(len(arrays))
            arrays[key] = value
            return {ARRAY: key}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Settings):
            return value.model_dump(mode="json")
        kind = {"step": value.name} if isinstance(value, Step) else {}
        return kind | {field.name: getattr(value, field.name) for field in fields(value)}

    description = {"format_version": FORMAT_VERSION, "versions": package_versions(), **parts}
    text = json.dumps(description, default=encode, indent=1)
    folder.mkdir(parents=True, exist_ok=True)
    _write_arrays(arrays, folder / "arrays.npz")
    (folder / "fit.json").write_text(text, encoding="utf-8")


def _write_arrays(arrays: Mapping[str, np.ndarray], file: Path) -> None:
    """As `np.savez_compressed` does, but that takes seconds over a large panel's estimates, which hardly shrink."""
    with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for key, array in arrays.items():
            sample = array.flat[:: max(array.size // _SAMPLE, 1)].tobytes()
            shrinks = len(zlib.compress(sample, 1)) < _WORTH_PACKING * len(sample)
            archive.compression = zipfile.ZIP_DEFLATED if shrinks else zipfile.ZIP_STORED
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
