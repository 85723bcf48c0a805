"""The data flags of a sweep, stored with it so that a retrain reads the same data without being told again."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from mortality_models.data.spec import DataSpec
from mortality_models.search.shipped import locate
from mortality_models.yaml_files import read_yaml

FLAGS_FILE = "data_flags.json"


@dataclass(frozen=True)
class DataFlags:
    # By key of the experiment's `data`, with absolute paths.
    options: dict[str, Any] = field(default_factory=dict)
    # What the experiment file said of the same keys at the time.
    replaced: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, experiment: str, options: dict[str, Any]) -> "DataFlags":
        section = _data_section(experiment)
        return cls(with_absolute_source(options), {key: section.get(key) for key in options})

    def in_force(self, experiment: str) -> dict[str, Any]:
        """The flags whose key has not been edited in the file since. An edit is the later word, so it wins."""
        section = _data_section(experiment)
        return {key: value for key, value in self.options.items() if section.get(key) == self.replaced[key]}

    def files(self) -> dict[str, bytes]:
        return {FLAGS_FILE: json.dumps(asdict(self), indent=1).encode()}


def with_absolute_source(options: dict[str, Any]) -> dict[str, Any]:
    if "source" not in options:
        return options
    spec = DataSpec.checked({"source": options["source"]}, "--data").relative_to(Path.cwd())
    return options | {"source": list(spec.source)}


def _data_section(experiment: str) -> dict[str, Any]:
    section = read_yaml(locate("experiments", experiment, Path.cwd())).get("data") or {}
    return section if isinstance(section, dict) else {"source": section}
