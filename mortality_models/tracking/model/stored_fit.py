"""A fit with the code that it runs. This does not load MLflow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from mortality_models.models.catalog import create_model
from mortality_models.models.fit import Fit
from mortality_models.models.module_sources import module_of, reachable
from mortality_models.models.names import name_of
from mortality_models.models.storage import load_fit
from mortality_models.models.stored_code import StoredCode, digest_of
from mortality_models.provenance import PACKAGE, package_files

# What a version's code/ may hold beside the user's modules.
NOT_USER_CODE = (PACKAGE.name, "__pycache__")


@dataclass(frozen=True)
class StoredFit:
    fit: Fit
    code: StoredCode
    # A digest of this package as it was when the fit was made. Format 1 kept none.
    package: str = ""

    @classmethod
    def new(cls, fit: Fit, user_files: Mapping[str, bytes]) -> "StoredFit":
        """A fit that was just made with these files. It runs them from now on, whatever this process has imported."""
        code = StoredCode(dict(user_files))
        with code.in_force():
            model = create_model(name_of(fit.model), **fit.model.params) if user_files else fit.model
        return cls(replace(fit, model=model), code, package_digest())

    @classmethod
    def load(cls, fit_folder: Path, user_files: Mapping[str, bytes], package: str = "") -> "StoredFit":
        code = StoredCode(user_files)
        with code.in_force():
            return cls(load_fit(fit_folder), code, package)

    @cached_property
    def modules(self) -> list[str]:
        """Those that the model and its parts name by import path."""
        names = _import_paths({"model": name_of(self.fit.model)} | self.fit.model.explicit_params)
        return [module for module in map(module_of, names) if module]

    @cached_property
    def used_files(self) -> dict[str, bytes]:
        """The user's files that this model runs. Those of the sweep's other models are stored too."""
        return reachable(self.modules, self.code.files.get)

    def is_edited_in(self, user_files: Mapping[str, bytes]) -> bool:
        return any(user_files.get(path) != source for path, source in self.used_files.items())


@cache
def package_digest() -> str:
    return digest_of(package_files())


def _import_paths(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        yield from (path for name, inner in value.items() for path in _import_paths(inner, str(name)))
    elif isinstance(value, list | tuple):
        yield from (path for inner in value for path in _import_paths(inner, key))
    elif isinstance(value, str) and (":" in value or key.endswith(("model", "builder"))):
        yield value
