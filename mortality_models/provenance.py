"""The package versions that are stored with runs and models."""

from functools import cache
from importlib.metadata import version

_PACKAGES = ("mortality-models", "numpy", "scipy", "pandas", "statsmodels", "torch", "ray", "optuna", "mlflow")


@cache
def package_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}
