"""A JSON value of any length, as numbered tags."""

import json
from collections.abc import Mapping
from typing import Any

LONGEST_TAG = 5000


def as_tags(name: str, value: Any) -> dict[str, str]:
    text = json.dumps(value)
    starts = range(0, len(text), LONGEST_TAG)
    return {f"{name}.{number:03}": text[start : start + LONGEST_TAG] for number, start in enumerate(starts)}


def from_tags(name: str, tags: Mapping[str, str]) -> Any:
    return json.loads("".join(tags[key] for key in sorted(tags) if key.startswith(f"{name}.")))
