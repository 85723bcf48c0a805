"""`sweep --each-population`: a line as each population ends, and a table of their champions."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from mortality_models.cli.views import output
from mortality_models.cli.views.progress import clock
from mortality_models.workflows.sweep.options import PopulationOutcome
from mortality_models.workflows.sweep.progress import Progress, SetProgress, heading

if TYPE_CHECKING:
    from mortality_models.search.journal.trial_log import TrialLog
    from mortality_models.search.prepared import PreparedSweep
    from mortality_models.search.trial_queue import TrialQueue

_SECONDS_BETWEEN_LINES = 15


class _Population(Progress):
    def __init__(self, name: str, whole: "_Display") -> None:
        self._name, self._whole, self._stage = name, whole, "Starting"
        self._search: TrialQueue | None = None

    def note(self, text: str) -> None:
        self._whole.note(text)

    def stage(self, text: str) -> None:
        self._stage = text

    def searching(self, search: "TrialQueue", log: "TrialLog") -> None:
        self._search = search

    def __str__(self) -> str:
        if self._search is None or not self._stage.startswith("Searching"):
            return f"{self._name}: {self._stage}"
        studies = self._search.studies
        return f"{self._name}: {sum(len(s.trials) for s in studies)}/{sum(s.budget for s in studies)} trials"


class _Display(SetProgress):
    """A terminal also shows the populations under way. A log gets a line on them when it has been quiet for long."""

    def __init__(self, console: Console) -> None:
        self._console, self._stage, self._spinner = console, "Reading the data", Spinner("dots")
        self._started = self._said_at = time.monotonic()
        self._under_way: dict[str, _Population] = {}
        self._notes: set[str] = set()
        self._total, self._ended = 0, list[str]()
        self.is_live = console.is_interactive and not console.is_jupyter

    def begin(self, prepared: "PreparedSweep") -> None:
        self._total = len(prepared.data.populations)
        self.note(f"{heading(prepared)[0]}. Each population is swept alone.")

    def note(self, text: str) -> None:
        # Every sweep has the same to say of the workers.
        if text not in self._notes:
            self._notes.add(text)
            self._print(text)

    def stage(self, text: str) -> None:
        self._stage = text
        if not self.is_live:
            self._say(text)

    def of(self, population: str) -> Progress:
        return self._under_way.setdefault(population, _Population(population, self))

    def ended(self, outcome: PopulationOutcome) -> None:
        self._under_way.pop(outcome.population, None)
        self._ended.append(outcome.population)
        board = outcome.leaderboard
        found = f"the champion is {board.champion.label}" if board else outcome.problem
        self._say(f"{len(self._ended)}/{self._total} {outcome.population}: {found}")

    def live_part(self) -> Group:
        self._spinner.text = Text(f"{self._stage}: {clock(time.monotonic() - self._started)}")
        return Group(*(Text(str(one), "dim") for one in list(self._under_way.values())), self._spinner)

    def follow(self, closed: threading.Event) -> None:
        while not closed.wait(1):
            if self._under_way and time.monotonic() - self._said_at > _SECONDS_BETWEEN_LINES:
                self._say("; ".join(map(str, list(self._under_way.values()))))

    def _say(self, text: str) -> None:
        self._said_at = time.monotonic()
        self._print(f"[{clock(self._said_at - self._started)}] {text}")

    def _print(self, text: str) -> None:
        with suppress(OSError):
            self._console.print(text, soft_wrap=not self._console.is_jupyter)


@contextmanager
def set_display() -> Iterator[SetProgress]:
    console, closed = output.console(stderr=True), threading.Event()
    display = _Display(console)
    if not display.is_live:
        threading.Thread(target=display.follow, args=(closed,), daemon=True).start()
    live = Live(get_renderable=display.live_part, console=console, transient=True, redirect_stdout=False)
    try:
        with live if display.is_live else nullcontext():
            yield display
    finally:
        closed.set()


def print_champions(outcomes: Sequence[PopulationOutcome]) -> None:
    boards = [outcome.leaderboard for outcome in outcomes if outcome.leaderboard]
    if not boards:
        return
    parts = ["validation", "test"] if any(board.champion.test for board in boards) else ["validation"]
    headers, rows = ["Experiment", "Champion", "Version"], []
    for part in parts:
        headers += [part.capitalize(), "Skill"]
    for board in boards:
        rows.append([board.experiment, board.champion.label, f"{board.version}{' held' * (board.decision == 'held')}"])
        for scores in (getattr(board.champion, part) for part in parts):
            skill = f"{scores['skill']:+.0%}" if "skill" in scores else "-"
            rows[-1] += [output.number(scores.get(board.objective)), skill]
    legend = "Skill is the share of plain Lee-Carter's error that it removes."
    title = output.heading(f"Each population's champion, and its {boards[0].objective}", legend)
    cautioned = [board.experiment for board in boards if board.warnings or board.cut_short or board.decision == "held"]
    remark = [f"`mortality leaderboard` has warnings for: {', '.join(cautioned)}."] * bool(cautioned)
    output.show(title, output.table(headers, rows, labels=2), *remark)
