"""Writing an experiment's latest sweep as a page."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mortality_models.errors import InputError, StoreError
from mortality_models.folders import require_no_input, whole_or_not_at_all
from mortality_models.search.experiment import experiment_name
from mortality_models.workflows.inputs import files_of, sources_in
from mortality_models.workflows.stores import open_store


@dataclass(frozen=True)
class WrittenReport:
    finished: bool
    # Such as what the page lacks, and why.
    warnings: list[str]


def write_report(
    experiment: str, out: Path, store: str | None = None, what_if: Mapping[str, Any] = {}
) -> WrittenReport:
    _check(out)
    # A page may be written again in a data folder, so the check must see what a link named like one leads to.
    target = out.resolve() if out.is_symlink() else out
    require_no_input(target, files_of(experiment))
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.report.page import render
    from mortality_models.report.stored_sweep import StoredSweep
    from mortality_models.tracking.stored_leaderboard import latest
    from mortality_models.tracking.sweep_run import EXPERIMENT_FILE
    from mortality_models.workflows.versions.assessing import assess
    from mortality_models.workflows.versions.edited_basis import edited_basis

    sweep, board = latest(opened, name)
    # If that file is damaged, the page says so.
    with suppress(StoreError):
        require_no_input(target, sweep.parsed(EXPERIMENT_FILE, _sources))
    stored = StoredSweep(sweep, board, sweep.trials(), what_if=what_if)
    if what_if and board.finished:
        # A flag that is wrong is an error, not a gap in the page.
        stored.champion.basis.choice.check(stored.data)
        stored.board = board.with_assessment(assess(stored.champion, board.champion, sweep, stored.data))
    page = render(stored)
    with whole_or_not_at_all(out) as draft:
        draft.write_text(page.html, encoding="utf-8")
    warnings = list(page.gaps)
    # If the version is gone, the page says so.
    with suppress(InputError, StoreError):
        warnings += edited_basis(experiment, stored.version, stored.data.weighting) if board.finished else []
    return WrittenReport(board.finished, warnings)


def _sources(stored_experiment: bytes) -> list[str]:
    return list(sources_in(yaml.safe_load(stored_experiment)["data"]))


def _check(out: Path) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give a file name, such as {out / 'report.html'}.")
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the report is an HTML page. End the name with .html.")
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}. Make it first, or choose another.")
