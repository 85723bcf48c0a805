"""Writing a fit's folder, with `fit.json` and `arrays.npz`. Nothing is pickled. `storage` reads it back."""

import json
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
    np.savez_compressed(folder / "arrays.npz", allow_pickle=False, **arrays)
    (folder / "fit.json").write_text(text, encoding="utf-8")
