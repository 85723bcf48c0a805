"""The report that is logged with every finished sweep."""

from collections.abc import Sequence
from contextlib import suppress

from mortality_models.errors import StoreError
from mortality_models.models.fit import Fit
from mortality_models.report import page
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.tracking.leaderboard import Leaderboard
from mortality_models.tracking.records import Trial
from mortality_models.tracking.sweep_run import SweepRun

REPORT_FILE = "report.html"


def log_report(sweep: SweepRun, board: Leaderboard, trials: Sequence[Trial], champion: Fit | None) -> None:
    """Nothing that goes wrong here fails the sweep: it becomes a note on the leaderboard and a tag on the run."""
    stored = StoredSweep(sweep, board, trials, quick=True)
    if champion:
        # The one in hand has much of its forecast worked out already.
        stored.champion = champion
    try:
        made = page.render(stored)
        stored.sweep.write({REPORT_FILE: made.html.encode()})
        problems = made.gaps
    except Exception as error:
        problems = [f"The report was not logged ({type(error).__name__}: {error}). `mortality report` tries again."]
    if problems:
        stored.board.notes.extend(problems)
        with suppress(StoreError):
            stored.sweep.note({"report_problem": " ".join(problems)[:2000]})
