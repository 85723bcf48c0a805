"""A leaderboard as a table that fits 80 columns, and as CSV."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from mortality_models.cli.options.store import command_line
from mortality_models.cli.views import output
from mortality_models.cli.views.versions import print_decision
from mortality_models.evaluation.comparison import yearly_metric
from mortality_models.evaluation.metrics import METRICS
from mortality_models.table_files import csv_safe
from mortality_models.tracking import verdict
from mortality_models.tracking.leaderboard import Leaderboard, Row, part_and_name
from mortality_models.tracking.records import SCORE_PREFIXES

if TYPE_CHECKING:
    from mortality_models.workflows.sweep.promotion import Decision

_MARKS = {"*": "baseline", "=": "cannot be told apart from {leader}", "<": "{champion}", "!": "did not converge"}
# Columns of the CSV. New ones go last, for programs that count them.
_FIRST_COLUMNS = (
    "rank",
    "name",
    "model",
    "baseline",
    "trials",
    "run_id",
    "fit_seconds",
    "converged",
    "tied_with_leader",
)
_LATER_COLUMNS = ("chosen", "tuning_gain", "tuning_within_chance")
_LATER_METRICS = ("balanced_deviance",)
_LAST_COLUMNS = (
    "run_name",
    "trials_planned",
    "repeats",
    "validation_sd",
    "test_sd",
    "corrects",
    "kept_share",
    "same_as",
)


def print_leaderboard(board: Leaderboard, by: str | None = None, *, every_trial: bool = False) -> None:
    console = output.console()
    metric = part_and_name(by or board.objective)[1]
    rows = (board.sorted_by(by) if by else board).rows
    if every_trial:
        rows = [row if row.baseline else replace(row, name=row.run_name or row.name) for row in rows]
    test_years = f", test {board.test_years}" if board.test_years else ""
    title = f"{board.experiment}{'' if board.finished else ' (unfinished)'}"
    console.print(f"\n{title}: {metric}, validation {board.validation_years}{test_years}", style="bold")
    if board.shock_years:
        console.print(f"Shock years, left out of the scores: {board.shock_years}", style="dim")
    console.print()
    if rows:
        for line in _table(board, rows, metric, console.width):
            console.print(line)
        console.print("\n".join(_legend(board, rows, metric)), "", style="dim", sep="\n")
    if shocks := _shock_table(board, rows, metric):
        console.print(shocks, "")
    if tuning := _tuning_table(board, rows):
        console.print(tuning)
        console.print("A gain is clear if it passes the tests of `mortality compare`.\n", style="dim")
    console.print(_verdict(board))
    if board.notes:
        console.print("", *board.notes, style="yellow", sep="\n")


def print_next_steps(decision: "Decision", experiment: str, store: str | None) -> None:
    console = output.console()
    print_decision(decision, experiment, store)
    console.print("\nForecast with it, read the report, or see every run in MLflow:")
    forecast = ("forecast", experiment, "--horizon", "20", "--out", "forecast.csv")
    for arguments in (forecast, ("report", experiment, "--out", "report.html"), ("ui",)):
        console.print(f"  {command_line(*arguments, store=store)}", soft_wrap=True)


def leaderboard_csv(board: Leaderboard) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    first_metrics = [metric for metric in METRICS if metric not in _LATER_METRICS]
    first = [(part, metric) for part in ("validation", "test") for metric in first_metrics]
    later = [(part, metric) for part in SCORE_PREFIXES for metric in METRICS if (part, metric) not in first]
    first_names, later_names = ([SCORE_PREFIXES[part] + metric for part, metric in own] for own in (first, later))
    names = [*_FIRST_COLUMNS, *first_names, "params", *_LATER_COLUMNS, *later_names, "test_shock_years", *_LAST_COLUMNS]
    writer.writerow([*names, "val_with_basis", "test_with_basis"])
    for row in board.rows:
        cells = [
            [*(csv_safe(getattr(row, name)) for name in names), *(getattr(row, p).get(m, "") for p, m in scores)]
            for names, scores in ((_FIRST_COLUMNS, first), (_LATER_COLUMNS, later))
        ]
        last = (csv_safe(getattr(row, name)) for name in _LAST_COLUMNS)
        with_basis = (own.get(board.objective, "") for own in (row.validation_with_basis, row.test_with_basis))
        writer.writerow([*cells[0], json.dumps(row.params), *cells[1], board.test_shock_years, *last, *with_basis])
    return text.getvalue()


def _table(board: Leaderboard, rows: list[Row], metric: str, width: int) -> Iterator[Text | Padding]:
    """Laid out here, as a row's remark spans all columns."""
    parts = {"Valid.": "validation", "Test": "test"} if any(row.test for row in rows) else {"Valid.": "validation"}
    headings = ["Trials", *(text for part in parts for text in (part, "Skill")), "MSE", "AIC", "BIC", "Time"]
    cells = [_numbers(row, list(parts.values()), metric) for row in rows]
    spreads = [_spreads(row, list(parts.values())) if metric == board.objective else [] for row in rows]
    widths = [max(map(len, column)) + 1 for column in zip_longest(headings, *cells, *spreads, fillvalue="")]
    names, indent = [f"{row.name} {_marks(board, row)}".rstrip() for row in rows], len(str(len(rows))) + 1
    room = max(min(max(map(cell_len, names)), width - indent - sum(widths)), len("100 seeds"))

    def line(rank: object, name: str, numbers: list[str], style: str) -> Text:
        start, rest = f"{rank!s:>{indent - 1}} {name}", "".join(map(str.rjust, numbers, widths))
        # A long name has a line to itself.
        gap = " " * (room - cell_len(name)) if cell_len(name) <= room else "\n" + " " * (indent + room)
        return Text(f"{start}{gap}{rest}".rstrip(), style)

    yield line("#", "Model", headings, "bold")
    yield Text(("-" if output.console().options.ascii_only else "─") * min(indent + room + sum(widths), width))
    for row, name, numbers, spread in zip(rows, names, cells, spreads, strict=True):
        yield line(row.rank, name, numbers, "bold green" if row.run_id == board.champion.run_id else "")
        if row.random:
            yield line("", f"  {row.repeats} seed{'s' * (row.repeats > 1)}", spread, "dim")
        if row.remark:
            yield Padding(Text(row.remark, "yellow"), (0, 0, 0, indent + 2), expand=False)


def _numbers(row: Row, parts: list[str], metric: str) -> list[str]:
    mse = row.validation.get("mse")
    return [
        f"{row.trials}/{row.trials_planned}" if row.trials < row.trials_planned else str(row.trials),
        *(cell for part in parts for cell in _score_cells(getattr(row, part), metric)),
        "-" if mse is None else f"{mse:.2e}".replace("e-0", "e-").replace("e+0", "e"),
        *(_criterion(row.validation.get(name)) for name in ("aic", "bic")),
        f"{row.fit_seconds:.1f}s" if row.fit_seconds < 100 else f"{row.fit_seconds:.0f}s",
    ]


def _spreads(row: Row, parts: list[str]) -> list[str]:
    sign = "+-" if output.console().options.ascii_only else "±"
    found = [getattr(row, f"{part}_sd") for part in parts]
    texts = ["" if one is None else f"{sign}{one:.5f}" if 1e-5 <= one < 10 else f"{sign}{one:.2g}" for one in found]
    return [cell for text in texts for cell in ("", text)]


def _legend(board: Leaderboard, rows: list[Row], metric: str) -> list[str]:
    used = "".join(_marks(board, row) for row in rows)
    names = {"leader": board.leader, "champion": "held for review" if board.decision == "held" else "champion"}
    lines = [
        "   ".join(f"{mark} {meaning.format(**names)}" for mark, meaning in _MARKS.items() if mark in used),
        f"Skill is the share of plain Lee-Carter's {board.objective} that a model removes.",
        "MSE (of the rates), AIC and BIC are on validation.",
    ]
    if any(row.repeats > 1 for row in rows):
        spread = ", with the standard deviation below" * (metric == board.objective)
        lines.append(f"A row with seeds shows the mean over them{spread}.")
    return list(filter(None, lines))


def _verdict(board: Leaderboard) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for place, (heading, text) in enumerate(verdict.lines(board).items()):
        grid.add_row(f"{heading}:", Text(text))
        if not place and board.rows and board.finished and not board.champion.members:
            grid.add_row("Settings:", Text(_settings(board.champion) or "none"))
    for warning in [*verdict.cautions(board), *board.warnings]:
        grid.add_row("Warning:", Text(warning), style="yellow")
    return grid


def _shock_table(board: Leaderboard, rows: list[Row], metric: str) -> Table | None:
    cells = [
        (row.label, *(text for own in (row.test, row.test_with_shocks) for text in _score_cells(own, metric)))
        for row in rows
        if row.test_with_shocks
    ]
    headers = ("Test years", "Without shocks", "Skill", "With shocks", "Skill")
    return output.table(headers, cells) if cells else None


def _tuning_table(board: Leaderboard, rows: list[Row]) -> Table | None:
    metric = yearly_metric(board.objective)
    cells = [
        (
            row.name,
            _error(row.defaults[metric]),
            _error(row.validation[metric]),
            _skill(row.tuning_gain),
            _clearness(row),
        )
        for row in rows
        if row.defaults
    ]
    return output.table(("Tuning, on validation", "Defaults", "Tuned", "Gain", "Clear gain"), cells) if cells else None


def _marks(board: Leaderboard, row: Row) -> str:
    is_champion = board.finished and row.run_id == board.champion.run_id
    return "*" * row.baseline + "=" * row.tied_with_leader + "<" * is_champion + "!" * (not row.converged)


def _clearness(row: Row) -> str:
    if row.tuning_within_chance is None:
        return "one seed"
    return "no" if row.tuning_within_chance else "yes" if (row.tuning_gain or 0) > 0 else "worse"


def _score_cells(scores: dict[str, float], metric: str) -> tuple[str, str]:
    return _error(scores.get(metric)), _skill(scores.get("skill"))


def _error(value: float | None) -> str:
    if value is None:
        return "-"
    return (
        f"{value:.5f}" if 0.001 <= abs(value) < 10 else f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"
    )


def _skill(value: float | None) -> str:
    return "-" if value is None else "<-999%" if value < -9.99 else "0%" if abs(value) < 0.005 else f"{value:+.0%}"


def _criterion(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}" if abs(value) < 1e6 else f"{value / 1e6:.1f}M"


def _settings(row: Row) -> str:
    def text(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else json.dumps(value, separators=(",", ":")).strip('"')

    return " ".join(f"{key}={text(value)}" for key, value in row.params.items() if value is not None)
