"""What is known of a champion on its basis. This does not load MLflow."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.basis.settings import PRESETS

ASSESSMENT_FILE = "assessment.json"


@dataclass(frozen=True)
class Assessment:
    # Its scores with the basis. Empty where there are none.
    validation: dict[str, float]
    test: dict[str, float]
    # What is implausible in its long forecast.
    warnings: list[str]
    # Such a table is of other lives than the data's, and so is no part of the scores.
    has_base_table: bool = False

    @classmethod
    def from_json(cls, content: bytes) -> "Assessment":
        return cls(**json.loads(content))

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()


def basis_of(tags: Mapping[str, str]) -> str:
    """The identity of a version's basis. Those without the tag had no choice."""
    return tags.get("basis") or BasisChoice.named("model" if tags.get("format_version") == "1" else "default").identity


def in_brief(identity: str) -> str:
    """A preset's name, or else the settings that differ from the default."""
    names = {BasisChoice.named(name).identity: name for name in PRESETS}
    # A table is known by its fingerprint, whose start tells two apart.
    changes = (f"{key}: {str(value)[:10].lower()}" for key, value in json.loads(identity).items())
    return names.get(identity) or ", ".join(changes)


def has_basis(tags: Mapping[str, str], choice: BasisChoice, *, is_stated: bool) -> bool:
    """For a version from before there was a choice, only a basis that the user states is a change."""
    return basis_of(tags) == choice.identity or not (is_stated or "basis" in tags)
