"""What a version keeps of its sweep, so that a retrain does not need the sweep's run. This does not load MLflow."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from mortality_models.data.shock_rule import ShockRule

ORIGIN_FILE, FLAGS_FILE = "origin.json", "data_flags.json"


@dataclass(frozen=True)
class Origin:
    # The files, folders and samples of the data and of its reference.
    sources: list[str] = field(default_factory=list)
    # The content of the sweep's data_flags.json.
    data_flags: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_json(cls, content: bytes) -> "Origin":
        return cls(**json.loads(content))

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()


def shock_tag(rule: ShockRule) -> str:
    return "none" if rule.years == "none" else json.dumps([rule.stated, float(rule.half_life)])
