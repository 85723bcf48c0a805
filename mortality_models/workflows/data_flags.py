"""The data flags of a sweep, stored with it so that a retrain reads the same data without being told again."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from mortality_models.data.spec import DataSpec
from mortality_models.search.shipped import locate
from mortality_models.tracking.model.origin import FLAGS_FILE
from mortality_models.yaml_files import read_yaml

_FLAG_NAMES = {
    "source": "data",
    "sexes": "sex",
    "populations": "population",
    "columns": "column",
    "labels": "label",
    "sheets": "sheet",
    "zero_marks": "zero_mark",
}


@dataclass(frozen=True)
class DataFlags:
    # By key of the experiment's `data`, with absolute paths.
    options: dict[str, Any] = field(default_factory=dict)
    # What the experiment file said of the same keys at the time.
    replaced: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, experiment: str, options: dict[str, Any]) -> "DataFlags":
        section = data_section(experiment)
        return cls(with_absolute_source(options), {key: section.get(key) for key in options})

    @classmethod
    def in_folder(cls, artifacts: Path) -> "DataFlags | None":
        """Those among a sweep's files. None if they are missing or damaged."""
        try:
            return cls(**json.loads((artifacts / FLAGS_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def in_force(self, experiment: str) -> dict[str, Any]:
        """The flags whose key has not been edited in the file since. An edit is the later word, so it wins."""
        # As JSON has them, in which the years of a mapping are text.
        now, then = json.loads(json.dumps([data_section(experiment), self.replaced], default=str))
        return {key: value for key, value in self.options.items() if now.get(key) == then[key]}

    def files(self) -> dict[str, bytes]:
        return {FLAGS_FILE: json.dumps(asdict(self), indent=1).encode()}


def with_absolute_source(options: dict[str, Any]) -> dict[str, Any]:
    paths = {key: options[key] for key in ("source", "reference") if isinstance(options.get(key), str | list | tuple)}
    specs = {key: DataSpec.checked({"source": value}, "data").relative_to(Path.cwd()) for key, value in paths.items()}
    return options | {key: list(spec.source) for key, spec in specs.items()}


def as_arguments(options: dict[str, Any]) -> list[str]:
    """The words of a command line that give these options."""
    words = []
    for key, values in options.items():
        flag = f"--{_FLAG_NAMES.get(key, key).replace('_', '-')}"
        for value in values if isinstance(values, list | tuple) else [values]:
            # A range such as -1999 must not be taken for a flag.
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    return words


def data_section(experiment: str) -> dict[str, Any]:
    section = read_yaml(locate("experiments", experiment, Path.cwd())).get("data") or {}
    return section if isinstance(section, dict) else {"source": section}
