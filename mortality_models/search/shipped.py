"""Finding the experiments and search spaces that come with the package."""

from pathlib import Path
from typing import Literal

from mortality_models.errors import InputError, suggest

Kind = Literal["experiments", "search_spaces"]
YAML_SUFFIXES = (".yaml", ".yml")
_PACKAGE = Path(__file__).parent.parent


def shipped(kind: Kind) -> dict[str, Path]:
    # A wheel carries them inside the package; a checkout keeps them beside it.
    folder = _PACKAGE / "shipped" / kind if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def locate(kind: Kind, name_or_path: str, folder: Path) -> Path:
    """A file relative to `folder`, or else the shipped one of that name."""
    path, known = folder / Path(name_or_path).expanduser(), shipped(kind)
    if path.is_file():
        return path.resolve()
    if name_or_path in known:
        return known[name_or_path]
    what = "experiment" if kind == "experiments" else "search space"
    if "/" in name_or_path or name_or_path.endswith(YAML_SUFFIXES):
        raise InputError(f"{path}: no such {what} file. Check the path, or name a shipped one: {', '.join(known)}.")
    raise InputError(f"There is no shipped {what} '{name_or_path}' and no such file. {suggest(name_or_path, known)}")
