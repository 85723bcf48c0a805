"""A version as an MLflow model: a folder that serves without this package installed, and reading one back."""

import sys
import tempfile
from collections.abc import Mapping
from importlib.metadata import packages_distributions
from pathlib import Path
from unittest import mock

from mortality_models.errors import InputError
from mortality_models.folders import write_files
from mortality_models.models.module_sources import imports_in
from mortality_models.provenance import PACKAGE, dependencies, installed_versions, package_files
from mortality_models.tracking.artifacts import Artifacts
from mortality_models.tracking.damage import FIT_FILES
from mortality_models.tracking.model.stored_fit import NOT_USER_CODE, StoredFit
from mortality_models.tracking.pyfunc import WHAT_IF_COLUMNS

# Large, and of no use to a forecast. torch comes back for a network.
_NOT_FOR_SERVING = {"arch", "ray", "optuna", "torch"}


def write_model(stored: StoredFit, folder: Path, metadata: Mapping[str, str]) -> None:
    import mlflow.pyfunc
    import pandas as pd
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema

    columns = {"string": ("population", "sex"), "long": ("year", "age")}
    outputs = [ColSpec(kind, name) for kind, names in columns.items() for name in names]
    outputs += [ColSpec("string", "kind"), *(ColSpec("double", name) for name in ("rate", "lower", "upper"))]
    inputs = [
        ColSpec("long", "horizon"),
        ColSpec("double", "level", required=False),
        ColSpec("string", "interval", required=False),
        *(ColSpec(kind, name, required=False) for name, kind in WHAT_IF_COLUMNS.items()),
    ]
    # The pins are what is running, and MLflow would scan every installed package to find that out.
    unchecked = mock.patch("mlflow.utils.environment.warn_dependency_requirement_mismatches", create=True)
    with tempfile.TemporaryDirectory() as parts, unchecked:
        stored.fit.save(Path(parts, "fit"))
        write_files(Path(parts, "code"), stored.code.files)
        write_files(Path(parts, "code", PACKAGE.name), package_files())
        mlflow.pyfunc.save_model(
            folder,
            loader_module="mortality_models.tracking.pyfunc",
            data_path=str(Path(parts, "fit")),
            code_paths=[str(path) for path in Path(parts, "code").iterdir()],
            signature=ModelSignature(Schema(inputs), Schema(outputs)),
            input_example=pd.DataFrame({"horizon": [10]}),
            pip_requirements=_requirements(stored),
            metadata=dict(metadata),
        )


def read_model(files: Artifacts, package: str) -> StoredFit:
    sources = [name for name in files.names_below("code", skipping=NOT_USER_CODE) if name.endswith(".py")]
    user_files = {name.removeprefix("code/"): files.read(name) for name in sources}
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), {name: files.read(name) for name in FIT_FILES})
        fit_folder = Path(folder, "data", "fit")
        try:
            return StoredFit.load(fit_folder, user_files, package)
        except Exception as error:
            for name, check in FIT_FILES.items():
                files.parsed(name, check)
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}."
            code = f" Its code is in {files.place('code')}." if user_files else ""
            raise InputError(cause.replace(str(fit_folder), files.place("data/fit")) + code) from None


def _requirements(stored: StoredFit) -> list[str]:
    names = set(dependencies()) - _NOT_FOR_SERVING | ({"torch"} if stored.fit.model.is_network else set())
    imported = [name for path, source in stored.used_files.items() for name in imports_in(path, source)]
    packages = {name.partition(".")[0] for name in (*stored.modules, *imported) if not stored.code.holds(name)}
    if others := packages - names - {PACKAGE.name} - sys.stdlib_module_names:
        providers = packages_distributions()
        names |= {name for package in others for name in providers.get(package, ())}
    # A local label, as in 2.13.0+cpu, names a build that the index lacks.
    return [f"{name}=={version.partition('+')[0]}" for name, version in installed_versions(sorted(names)).items()]
