"""The report that is logged with every finished sweep."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from mortality_models.errors import StoreError
from mortality_models.tracking.leaderboard import Leaderboard
from mortality_models.tracking.records import Trial
from mortality_models.tracking.sweep_run import SweepRun

REPORT_FILE = "report.html"


class SweepReport:
    """Draws and logs the report while Ray shuts down. Leaving the context waits for it.

    Nothing that goes wrong here fails the sweep: it becomes a note on the leaderboard and a tag on the run.
    """

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None

    def __enter__(self) -> "SweepReport":
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread:
            self._thread.join()

    def start(self, sweep: SweepRun, board: Leaderboard, trials: Sequence[Trial]) -> None:
        self._thread = threading.Thread(target=_log_report, args=(sweep, board, trials), daemon=True)
        self._thread.start()


def _log_report(sweep: SweepRun, board: Leaderboard, trials: Sequence[Trial]) -> None:
    try:
        from mortality_models.report.evidence import Evidence
        from mortality_models.report.page import render

        page = render(Evidence(sweep, board, trials), quick=True)
        sweep.write({REPORT_FILE: page.html.encode()})
        problems = page.gaps
    except Exception as error:
        problems = [f"The report was not logged ({type(error).__name__}: {error}). `mortality report` tries again."]
    if problems:
        board.notes.extend(problems)
        with suppress(StoreError):
            sweep.note({"report_problem": " ".join(problems)[:2000]})
