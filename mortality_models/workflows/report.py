"""Writing a sweep as a page, and its figures as files."""

import os
from collections.abc import Mapping, Sequence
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
    figures: list[str]


def write_report(
    experiment: str,
    out: Path,
    store: str | None = None,
    what_if: Mapping[str, Any] = {},
    *,
    sweep: int | str | None = None,
    figures: Path | None = None,
    all_rows: bool = False,
) -> WrittenReport:
    _check(out)
    if figures:
        _check_folder(figures, out)
    # A page may be written again in a data folder, so the check must see what a link named like one leads to.
    target = out.resolve() if out.is_symlink() else out
    require_no_input(target, files_of(experiment))
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.report.figure_files import figure_files
    from mortality_models.report.page import render
    from mortality_models.report.stored_sweep import StoredSweep
    from mortality_models.tracking.stored_leaderboard import find
    from mortality_models.tracking.sweep_run import EXPERIMENT_FILE
    from mortality_models.workflows.versions.assessing import assess
    from mortality_models.workflows.versions.edited_basis import edited_basis

    run, board, _ = find(opened, name, sweep)
    inputs = list(files_of(experiment))
    # If that file is damaged, the page says so.
    with suppress(StoreError):
        inputs += run.parsed(EXPERIMENT_FILE, _sources)
    require_no_input(target, inputs)
    stored = StoredSweep(run, board, run.trials(), what_if=what_if, all_rows=all_rows)
    if what_if and board.finished:
        # A flag that is wrong is an error, not a gap in the page.
        stored.champion.basis.choice.check(stored.data)
        stored.board = board.with_assessment(assess(stored.champion, board.champion, run, stored.data))
    page = render(stored)
    with whole_or_not_at_all(out) as draft:
        draft.write_text(page.html, encoding="utf-8")
    files = figure_files(page, board.objective) if figures else {}
    if figures:
        _write_figures(figures, files, inputs)
    warnings = list(page.gaps)
    # If the version is gone, the page says so.
    with suppress(InputError, StoreError):
        warnings += edited_basis(experiment, stored.version, stored.data.weighting) if board.finished else []
    return WrittenReport(board.finished, warnings, list(files))


def _write_figures(folder: Path, files: Mapping[str, bytes], inputs: Sequence[str | Path]) -> None:
    """A figure may be written again in a data folder, so only a link can lead to an input."""
    for link in (folder / name for name in files if (folder / name).is_symlink()):
        require_no_input(link.resolve(), inputs)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with whole_or_not_at_all(folder / name) as draft:
            draft.write_bytes(content)


def _sources(stored_experiment: bytes) -> list[str]:
    return list(sources_in(yaml.safe_load(stored_experiment)["data"]))


def _check_folder(figures: Path, out: Path) -> None:
    nearest = next(path for path in (figures.absolute(), *figures.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or figures.resolve() == out.resolve():
        file = out if nearest.is_dir() else nearest
        raise InputError(f"--figures {figures}: {file} is a file. Give a folder, which need not exist yet.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"--figures {figures}: {nearest} cannot be written. Change the permissions, or choose another."
        )


def _check(out: Path) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give a file name, such as {out / 'report.html'}.")
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the report is an HTML page. End the name with .html.")
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}. Make it first, or choose another.")
