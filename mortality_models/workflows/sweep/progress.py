"""How a sweep tells whoever is watching what it is doing."""

from typing import TYPE_CHECKING

from mortality_models.data.amounts.wording import by_weighting
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import shocks_of
from mortality_models.data.shocks.wording import shock_text

if TYPE_CHECKING:
    from mortality_models.search.journal.trial_log import TrialLog
    from mortality_models.search.prepared import PreparedSweep
    from mortality_models.search.trial_queue import TrialQueue
    from mortality_models.workflows.sweep.options import PopulationOutcome


class Progress:
    """Says nothing. The command line and the notebook show subclasses."""

    def begin(self, prepared: "PreparedSweep") -> None:
        """The experiment and its data have been read."""

    def note(self, text: str) -> None:
        """Something to know about this sweep, which stays in view."""

    def stage(self, text: str) -> None:
        """A new step has begun."""

    def fits(self, done: int, total: int) -> None:
        """How far the workers are with a batch of this step's fits."""

    def searching(self, search: "TrialQueue", log: "TrialLog") -> None:
        """The search has begun. Both arguments may be read from another thread while it runs."""


class SetProgress(Progress):
    """Of `--each-population`. It begins with the data of all populations, and has no search of its own."""

    def of(self, population: str) -> Progress:
        """This population's sweep begins."""
        return Progress()

    def ended(self, outcome: "PopulationOutcome") -> None: ...


def heading(prepared: "PreparedSweep") -> list[str]:
    """The lines that say what a sweep runs on: its data, its reference and its shock years."""
    data = prepared.data
    lines = [f"{prepared.experiment.name}: {_described(data)}"]
    if data.reference:
        lines.append(f"Reference: {_described(data.reference)}")
    if found := shocks_of(data).by_population(data):
        lines.append(f"Shock years, which count for little in a fit and rank no model: {shock_text(found, data)}")
    return lines


def _described(data: MortalityData) -> str:
    series = ", ".join(map(str, data.series)) if len(data.series) <= 2 else f"{len(data.series)} series"
    return f"{series}, {data.extent}{by_weighting(data)}"
