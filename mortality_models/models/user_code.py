"""Classes and functions that users name by import path."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mortality_models.errors import InputError

_imported: dict[str, ModuleType] = {}


def look_in(folder: Path) -> None:
    """Let import paths name modules in this folder. Installed packages keep their precedence."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def import_object(path: str) -> Any:
    """The object named by `package.module:name` or `package.module.name`."""
    module_name, _, attribute = path.rpartition(":" if ":" in path else ".")
    try:
        module = import_module(module_name)
        found = getattr(module, attribute)
    except Exception as error:
        raise InputError(
            f"Cannot import '{path}': {error}. Write it as module:name, and keep the module beside the experiment "
            "file or install it."
        ) from None
    if module_name.partition(".")[0] != "mortality_models":
        _imported[module_name] = module
    return found


def imported_sources() -> list[Path]:
    """The file or package folder of each user module imported so far, to send to workers and save with models."""
    tops = {sys.modules[name.partition(".")[0]] for name in _imported}
    paths = [Path(next(iter(top.__path__)) if hasattr(top, "__path__") else top.__file__ or "") for top in tops]
    return sorted(path for path in paths if path.name and "site-packages" not in path.parts)
