"""What reading gives: the data, and what a user should know about it."""

from dataclasses import dataclass, field

from mortality_models.data.mortality_data import MortalityData


@dataclass(frozen=True)
class Reading:
    data: MortalityData
    tables: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
