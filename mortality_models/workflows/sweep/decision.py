"""What a sweep or a retrain did to the champion. This does not load MLflow."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from mortality_models.evaluation.moves import Moves
    from mortality_models.models.fit import Fit
    from mortality_models.tracking.records import Trial
    from mortality_models.tracking.registry import Version


@dataclass(frozen=True)
class Decision:
    status: Literal["up_to_date", "kept", "promoted", "held"]
    # The champion afterwards.
    version: int
    reason: str
    # The champion before.
    previous: int | None = None
    # The version that waits for `mortality promote`.
    challenger: int | None = None
    # From the previous champion to the new or the held version.
    moves: "Moves | None" = None
    # The parts of the reason that say what the new version lacks, and why it is held.
    uncovered: str = ""
    hold_reason: str = ""

    @property
    def exit_code(self) -> int:
        return 3 if self.status == "held" else 0


@dataclass(frozen=True)
class Settled:
    decision: Decision
    # The version that the sweep leaves as champion, or holds.
    version: "Version"
    fit: "Fit | None"
    # Given if the old settings stay: their trial on this sweep's folds.
    incumbent: "Trial | None"


def held_if_due(decision: Decision, limit: float | None) -> Decision:
    """The decision for a new version, or else that it must wait for review."""
    moves, new, why = decision.moves, decision.version, ""
    if moves is None or limit is None or decision.previous is None:
        return decision
    if moves.failed:
        why = f"The annuities of version {new} cannot be checked against hold_above."
    elif (move := moves.largest) and abs(move.relative) > limit:
        why = (
            f"Version {new} moves the annuity of {move.population} {move.sex} by {move.relative:+.2%}, and "
            f"hold_above allows {limit * 100:g}%."
        )
    held = replace(decision, status="held", version=decision.previous, challenger=new, hold_reason=why)
    return replace(held, reason=f"{why} {decision.reason}") if why else decision
