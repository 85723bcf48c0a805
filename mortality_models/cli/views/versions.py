"""What the commands say of registered versions."""

import textwrap
import time
from itertools import groupby
from typing import TYPE_CHECKING

from mortality_models.cli.options.store import command_line
from mortality_models.cli.views import output

if TYPE_CHECKING:
    from rich.table import Table

    from mortality_models.evaluation.moves import Move, Moves
    from mortality_models.workflows.sweep.decision import Decision
    from mortality_models.workflows.versions.serving import Handover, ListedVersion

# With more series than this, each gets one line and not three.
_SERIES_IN_FULL = 6
_PARTS = {"own_effect": "New data", "rereading": "Re-read", "model_change": "Model", "basis_change": "Basis"}


def print_decision(decision: "Decision", experiment: str, store: str | None, *, with_status: bool = False) -> None:
    """What became of the champion, what that moves, and what the user may do about it."""
    if decision.moves:
        print()
        print_moves(decision.moves, decision.challenger or decision.version)
    is_held = decision.status == "held"
    outcome = "is still the champion" if is_held else "has the alias champion"
    status = f"{decision.status}: " if with_status or is_held else ""
    print("", wrapped(f"{status}{decision.reason} Version {decision.version} {outcome}."), sep="\n")
    keep = command_line("rollback", experiment, "--version", str(decision.previous), store=store)
    if is_held:
        print(f"\nTo release version {decision.challenger}:\n  {command_line('promote', experiment, store=store)}")
        print(f"To decline it:\n  {keep}")
    elif decision.uncovered:
        print(f"\nTo go back to version {decision.previous}:\n  {keep}")
        print("To keep both, sweep this data under another experiment name.")


def print_moves(moves: "Moves", to_version: int, *, in_full: bool | None = None) -> None:
    by_series = [(" ".join(key), list(rows)) for key, rows in groupby(moves.rows, lambda r: (r.population, r.sex))]
    print(f"From version {moves.from_version} to version {to_version}:")
    if by_series:
        in_full = len(by_series) <= _SERIES_IN_FULL if in_full is None else in_full
        is_shown = {"rereading": moves.has_rereading, "basis_change": moves.has_basis_change}
        parts = [part for part in _PARTS if is_shown.get(part, True)]
        output.show((_full_table if in_full else _brief_table)(by_series, parts))
    print(wrapped(f"{moves.caption if by_series else ''} {moves.note}".strip()))
    if moves.has_rereading:
        print(wrapped(moves.rereading_text))


def print_versions(versions: "list[ListedVersion]") -> None:
    from mortality_models.tracking.model.assessment import basis_of, in_brief

    rows = [
        (
            str(one.version.number),
            time.strftime("%Y-%m-%d %H:%M", time.localtime(one.version.created)),
            one.version.tags.get("family", ""),
            one.version.tags.get("last_year", ""),
            one.role,
        )
        for one in versions
    ]
    output.show(output.table(("Version", "Registered", "Family", "Data to", ""), rows, labels=5))
    bases = {one.version.number: in_brief(basis_of(one.version.tags)) for one in versions}
    if len(set(bases.values())) > 1:
        print("", *(wrapped(f"Basis of version {number}: {basis}") for number, basis in bases.items()), sep="\n")
    for one in versions:
        if one.moves:
            print()
            print_moves(one.moves, one.version.number)


def print_handover(handover: "Handover") -> None:
    champion, previous = handover.champion, handover.previous
    if handover.moves:
        print()
        print_moves(handover.moves, champion)
    if champion == previous:
        print(f"\nVersion {champion} was the champion already.")
    else:
        print(f"\nVersion {champion} is the champion{f', in place of {previous}' if previous else ''}.")
    if handover.declined:
        print(f"Version {handover.declined} is declined, and no longer waits.")
    if handover.declined or (previous and previous > champion):
        print("Retrains leave it so until the data changes again.")


def wrapped(text: str) -> str:
    return textwrap.fill(text, 80, break_on_hyphens=False, break_long_words=False)


def _full_table(by_series: "list[tuple[str, list[Move]]]", parts: list[str]) -> "Table":
    from mortality_models.evaluation.moves import MEASURES

    rows = [
        (
            "" if position else series,
            MEASURES[move.measure],
            f"{move.before:.2f}",
            *_parts(move, parts),
            f"{move.after:.2f}",
            _share(move),
        )
        for series, moves in by_series
        for position, move in enumerate(moves)
    ]
    return output.table(("Series", "", "Before", *(_PARTS[part] for part in parts), "After", "Move"), rows, labels=2)


def _brief_table(by_series: "list[tuple[str, list[Move]]]", parts: list[str]) -> "Table":
    # Three parts of three measures would not fit in 80 columns.
    measures = dict([("e0", "e0"), ("cohort_e65", "e65"), ("annuity_65", "Annuity")][len(parts) - 2 :])
    words = [_PARTS[part].split()[-1].lower() for part in parts]
    headers = [f"{'' if n else title}\n{word}" for title in measures.values() for n, word in enumerate(words)]
    rows = []
    for series, moves in by_series:
        found = {move.measure: move for move in moves}
        cells = [cell for measure in measures for cell in _parts(found.get(measure), parts)]
        rows.append((series, *cells, _share(found["annuity_65"]) if "annuity_65" in found else "-"))
    return output.table(("Series", *headers, "\nmove"), rows)


def _parts(move: "Move | None", parts: list[str]) -> list[str]:
    return ["-" if (size := getattr(move, part, None)) is None else f"{size:+z.2f}" for part in parts]


def _share(move: "Move") -> str:
    return f"{move.relative:+z.1%}"
