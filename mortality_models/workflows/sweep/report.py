"""The report that is logged with every finished sweep."""

from collections.abc import Sequence
from contextlib import suppress

from mortality_models.errors import StoreError
from mortality_models.report import page
from mortality_models.report.projection import Projected, ProjectionJob
from mortality_models.report.stored_sweep import StoredSweep
from mortality_models.search.runtime.pool_share import PoolShare
from mortality_models.search.runtime.stop import Stopped
from mortality_models.tracking.leaderboard import Leaderboard
from mortality_models.tracking.records import Trial
from mortality_models.tracking.sweep_run import SweepRun

REPORT_FILE = "report.html"
_SECONDS_ON_A_WORKER = 60


def log_report(sweep: SweepRun, board: Leaderboard, trials: Sequence[Trial], pool: PoolShare) -> None:
    """Nothing that goes wrong here fails the sweep: it becomes a note on the leaderboard and a tag on the run."""
    stored = StoredSweep(sweep, board, trials, quick=True)
    # If this fails, the page makes the projection itself, and reports any fault that it meets.
    with suppress(Exception, Stopped):
        _project_networks(stored, pool)
    _log_page(stored)


def _project_networks(stored: StoredSweep, pool: PoolShare) -> None:
    """On a worker, which has torch loaded. Loading it here would take longer than the whole report."""
    fit, tags = stored.champion, stored.version.tags
    if fit.model.is_network:
        trial = Trial(tags["family"], 0, tags["model"], fit.model.params)
        (result,) = pool.run([ProjectionJob(trial, _SECONDS_ON_A_WORKER, is_network=True, fit=fit)])
        if isinstance(result, Projected):
            stored.projection, stored.basis_note = result.projection, result.note


def _log_page(stored: StoredSweep) -> None:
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
