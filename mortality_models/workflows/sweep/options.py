"""What a sweep is given and what it gives back. This does not load MLflow, so Ray can be started first."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from mortality_models.errors import MortalityError
from mortality_models.search.runtime.capacity import Compute
from mortality_models.search.runtime.session import RaySession
from mortality_models.search.runtime.stop import Stop

if TYPE_CHECKING:
    from mortality_models.search.prepared import PreparedSweep
    from mortality_models.tracking.leaderboard import Leaderboard
    from mortality_models.tracking.sweep_run import SweepRun
    from mortality_models.workflows.sweep.decision import Decision


@dataclass(frozen=True)
class SweepOptions:
    compute: Compute = field(default_factory=Compute)
    optuna_storage: str | None = None
    resume: "SweepRun | None" = None
    # When the clock of the time limit started.
    started: float = field(default_factory=time.time)
    tags: Mapping[str, str] = field(default_factory=dict)
    # Settings for each family to try first.
    starts: Mapping[str, Sequence[dict[str, Any]]] = field(default_factory=dict)
    # Whether the best model is registered even when it does not earn the alias.
    register_loser: bool = True
    # Logged with the sweep's run before the search begins.
    metrics: Mapping[str, float] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    stop: Stop = field(default_factory=Stop)

    def ray_for(self, prepared: "PreparedSweep") -> RaySession:
        return RaySession(self.compute, (family.searched.model for family in prepared.experiment.search.values()))


@dataclass(frozen=True)
class SweepOutcome:
    run: "SweepRun"
    leaderboard: "Leaderboard"
    decision: "Decision"


@dataclass(frozen=True)
class PopulationOutcome:
    population: str
    # Given if its sweep has finished, now or before it was resumed.
    leaderboard: "Leaderboard | None" = None
    # Otherwise: why it has not.
    problem: str = ""


class Unfinished(MortalityError):
    """The sweep ended early. What it finished is kept, and it can be resumed."""

    def __init__(self, cause: str, board: "Leaderboard") -> None:
        super().__init__(cause)
        self.leaderboard = replace(board, finished=False)
