"""What is known of one trial. Workers fill it in, so this module must not import MLflow."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

# Of the runs and registered versions in a store.
FORMAT_VERSION = 3
State = Literal["complete", "pruned", "failed", "interrupted"]
# Rows that a sweep adds to those in its experiment: the blend of the winners, and the standing champion's settings.
ENSEMBLE, INCUMBENT = "ensemble", "incumbent"
# After its family's name: the row of default settings that were chosen without having won their family.
DEFAULTS_ENDING = "_defaults"
DIAGNOSTICS_FILE = "diagnostics.json"
# What each of a trial's sets of scores puts before a metric's name.
SCORE_PREFIXES = {"validation": "val_", "test": "test_", "test_with_shocks": "test_with_shocks_"}


@dataclass
class Trial:
    family: str
    number: int
    model: str
    params: dict[str, Any]
    baseline: bool = False
    # The values drawn from the search space.
    point: dict[str, Any] = field(default_factory=dict)
    state: State = "interrupted"
    reason: str = ""
    validation: dict[str, float] = field(default_factory=dict)
    test: dict[str, float] = field(default_factory=dict)
    # Given if the test years hold a shock, which `test` leaves out.
    test_with_shocks: dict[str, float] = field(default_factory=dict)
    # The objective on each fold that was run, and in each scored year.
    fold_errors: list[float] = field(default_factory=list)
    yearly_errors: list[tuple[int, float]] = field(default_factory=list)
    # Metrics with a step, such as the error by horizon or the loss by epoch. They are logged and not read back.
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    n_parameters: int = 0
    converged: bool = True
    device: str = "cpu"
    gpus: float = 0.0
    started: float = 0.0
    seconds: float = 0.0
    run_id: str = ""
    # Whether another seed would give another fit.
    is_random: bool = False
    # Given if its scores are means over these fresh seeds. Then also each seed's validation error, and the standard
    # deviation of the objective.
    seeds: list[int] = field(default_factory=list)
    seed_errors: list[float] = field(default_factory=list)
    validation_sd: float | None = None
    test_sd: float | None = None
    # For a network that corrects local_trend: the share of its correction that was kept, as a mean over the folds.
    kept_share: float | None = None
    # The settings whose condition in the search space is off. They are left out of its run's params, and not read back.
    switched_off: list[str] = field(default_factory=list)

    @property
    def row(self) -> str:
        """The leaderboard row that it competes for. A baseline and a searched family may share a name."""
        return f"{self.family} (baseline)" if self.baseline else self.family

    @property
    def is_incumbent(self) -> bool:
        """Whether it scores the standing champion, or a member of it. That is no part of the experiment."""
        return self.family.partition("/")[0] == INCUMBENT

    @property
    def name(self) -> str:
        """That of its run."""
        ending = "-repeats" if self.seeds and self.family != ENSEMBLE else ""
        return f"{self.family}{ending} (baseline)" if self.baseline else f"{self.family}-{self.number}{ending}"

    @property
    def repeats(self) -> int:
        return len(self.seeds) or 1

    @property
    def settings_key(self) -> str:
        return settings_key(self.model, self.params)

    def order(self, objective: str) -> tuple[float, int]:
        """Sorts a family's trials, best first, whichever finished first."""
        return self.validation.get(objective, math.inf), self.number

    def in_place_of(self, other: "Trial") -> "Trial":
        """Its validation result under the name of another trial with the same settings."""
        identity = {name: getattr(other, name) for name in ("family", "number", "baseline", "point", "run_id")}
        return replace(self, test={}, test_with_shocks={}, test_sd=None, **identity)


def settings_key(model: str, params: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([model, params], sort_keys=True).encode()).hexdigest()[:20]
