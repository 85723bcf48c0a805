"""Classes and functions that users name by import path."""

import copyreg
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from mortality_models.errors import InputError
from mortality_models.models.module_sources import module_of, reachable
from mortality_models.models.stored_code import StoredCode, code_behind, current_code, public_name
from mortality_models.settings import Settings

# The folders from which users' own modules were imported.
_roots: set[Path] = set()
# The constant under which an estimate keeps what `sources_of` gives.
SOURCES = "user_sources"


class NamesUserCode(Settings):
    """Settings that hold an import path and follow it later. In a registered version it leads to the stored code."""

    _code: StoredCode | None = PrivateAttr(default_factory=current_code)

    def own_code(self) -> AbstractContextManager[None]:
        return self._code.in_force() if self._code else nullcontext()

    def sources_of(self, import_path: str) -> dict[str, str]:
        """The text of the user's files that an imported path runs, by relative path."""
        files = reachable([module_of(import_path)], self._code.files.get if self._code else _source_of)
        return {path: source.decode(errors="surrogateescape") for path, source in files.items()}


def standing_in(sources: Mapping[str, str]) -> AbstractContextManager[None]:
    """Puts saved sources in force, unless their modules can be imported or a version's code is in force already."""
    tops = {_top_module(path) for path in sources}
    if current_code() or all(top in sys.modules or find_spec(top) for top in tops):
        return nullcontext()
    return StoredCode({path: text.encode(errors="surrogateescape") for path, text in sources.items()}).in_force()


def import_path_of(cls: type) -> str:
    return f"{public_name(cls.__module__)}:{cls.__qualname__}"


def look_in(folder: Path) -> None:
    """Let import paths name modules in this folder. Installed packages keep their precedence."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def import_object(path: str) -> Any:
    """The object named by `package.module:name` or `package.module.name`."""
    module_name, code = module_of(path), current_code()
    stored = code if code and code.holds(module_name) else None
    try:
        module = stored.import_module(module_name) if stored else import_module(module_name)
        found = getattr(module, path[len(module_name) + 1 :])
    except Exception as error:
        if stored:
            raise InputError(f"The stored code of '{path}' fails: {type(error).__name__}: {error}.") from error
        raise InputError(
            f"Cannot import '{path}': {error}. Write it as module:name, and keep the module beside the experiment "
            "file or install it."
        ) from None
    file = Path(getattr(module, "__file__", None) or "")
    if stored and isinstance(found, type) and code_behind(found.__module__):
        # Another process cannot import the private package, so an instance travels with its code.
        copyreg.pickle(found, lambda instance: (_blank, (stored, path), instance.__getstate__()))
    elif not stored and not _is_own(module_name) and not {"site-packages", "dist-packages"} & set(file.parts):
        _roots.update(filter(None, [_root_of(module_name, file)]))
    return found


def imported_files() -> dict[str, bytes]:
    """The source, by relative path, of users' modules and of the modules beside them that they import.

    It is sent to workers and saved with a registered model. Installed packages are left out.
    """
    names = []
    for name, module in list(sys.modules.items()):
        path = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        if path.suffix == ".py" and _root_of(name, path) in _roots and not code_behind(name):
            names.append(name)
    return reachable(names, _source_of)


def _source_of(path: str) -> bytes | None:
    """A file of the user's, if an import would find it and not an installed namesake."""
    top = _top_module(path)
    files = [root / path for root in _roots if (root / path).is_file()]
    if not files or _is_own(top) or not (spec := find_spec(top)):
        return None
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
    return next((file.read_bytes() for file in files if any(map(file.is_relative_to, places))), None)


def _top_module(path: str) -> str:
    return path.partition("/")[0].removesuffix(".py")


def _blank(code: StoredCode, path: str) -> Any:
    with code.in_force():
        return object.__new__(import_object(path))


def _root_of(module_name: str, path: Path) -> Path | None:
    """The folder on the import path in which a module was found."""
    depth = module_name.count(".") + (path.name == "__init__.py")
    return path.parents[depth] if depth < len(path.parents) else None


def _is_own(module_name: str) -> bool:
    return module_name.partition(".")[0] in ("mortality_models", "__main__", "__mp_main__")
