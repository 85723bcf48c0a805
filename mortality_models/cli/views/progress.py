"""A sweep's progress: a live table on a terminal or in a notebook, and plain lines on standard error elsewhere."""

import io
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from mortality_models.cli.views import output
from mortality_models.workflows.sweep.progress import Progress, heading

if TYPE_CHECKING:
    from mortality_models.search.journal.trial_log import TrialLog
    from mortality_models.search.prepared import PreparedSweep
    from mortality_models.search.study import Study
    from mortality_models.search.trial_queue import TrialQueue

_OUTAGE = "The store is not taking results. The search goes on and keeps them."
_SECONDS_BETWEEN_COUNTS = 5


class _Display(Progress):
    def __init__(self, console: Console) -> None:
        self._console, self._objective = console, ""
        self._started = time.monotonic()
        self._stage, self._fits = "Opening the store", ""
        self._search: TrialQueue | None = None
        self._log: TrialLog | None = None
        self._spinner = Spinner("dots")
        self._lock, self._closed = threading.Lock(), threading.Event()

    def begin(self, prepared: "PreparedSweep") -> None:
        self._objective = prepared.experiment.objective
        self.note("\n".join(heading(prepared)))

    def note(self, text: str) -> None:
        self._console.print(text, soft_wrap=not self._console.is_jupyter)

    def stage(self, text: str) -> None:
        self._stage, self._fits = text, ""

    def fits(self, done: int, total: int) -> None:
        self._fits = f", {done} of {total} fits"

    def searching(self, search: "TrialQueue", log: "TrialLog") -> None:
        self._search, self._log = search, log

    def close(self) -> None:
        self._closed.set()

    def _follow(self, seconds: float) -> None:
        def follow() -> None:
            while not self._closed.wait(seconds):
                self._catch_up()

        threading.Thread(target=follow, daemon=True).start()

    def _catch_up(self) -> None:
        """Show what has happened since the last call."""

    def _table(self) -> Group:
        elapsed = clock(time.monotonic() - self._started)
        self._spinner.text = Text(f"{self._stage}{self._fits}: {elapsed}{self._time_left()}")
        if self._search is None:
            return Group(self._spinner)
        table = Table("Family", "", "Trials", f"Best {self._objective}", "", box=None, pad_edge=False)
        for study in self._search.studies:
            states = [trial.state for trial in study.trials]
            others = [f"{states.count(state)} {state}" for state in ("pruned", "failed") if state in states]
            if finalists := len(study.repeats.ended) + len(study.repeats.running):
                others.append(f"{len(study.repeats.ended)}/{finalists} repeated")
            table.add_row(
                Text(study.family, style="dim" if study.baseline else ""),
                ProgressBar(total=max(study.budget, 1), completed=len(states), width=16),
                f"{len(states)}/{study.budget}",
                self._best(study),
                Text(", ".join(others), style="dim"),
            )
        outage = [Text(_OUTAGE, style="yellow")] if self._log and self._log.outage else []
        return Group("", table, "", self._spinner, *outage)

    def _time_left(self) -> str:
        left = self._search.timetable.seconds_left() if self._search else None
        return "" if left is None else f", about {clock(left)} left"

    def _best(self, study: "Study") -> str:
        repeats = [trial for trial in list(study.repeats.ended.values()) if trial.state == "complete"]
        errors = [trial.validation[self._objective] for trial in repeats or study.trials if trial.state == "complete"]
        return f"{min(errors):.4g}" if errors else "-"


class _TerminalTable(_Display):
    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._live = Live(get_renderable=self._table, console=console, transient=True, redirect_stdout=False)

    def begin(self, prepared: "PreparedSweep") -> None:
        super().begin(prepared)
        self._live.start()

    def close(self) -> None:
        self._live.stop()


class _NotebookTable(_Display):
    """One output that is replaced as the sweep goes on. Rich's own live display would need ipywidgets."""

    _shown: Any = None

    def begin(self, prepared: "PreparedSweep") -> None:
        from IPython.display import display

        super().begin(prepared)
        self._shown = display(self._drawn(), raw=True, display_id=True)
        self._follow(0.5)

    def close(self) -> None:
        with self._lock:
            super().close()
            if self._shown:
                self._shown.update({"text/plain": ""}, raw=True)

    def _catch_up(self) -> None:
        with self._lock:
            if not self._closed.is_set():
                self._shown.update(self._drawn(), raw=True)

    def _drawn(self) -> dict[str, str]:
        page = Console(file=io.StringIO(), record=True, width=100, force_jupyter=False, color_system="truecolor")
        page.print(self._table())
        html = page.export_html(clear=False, inline_styles=True, code_format="<pre>{code}</pre>")
        return {"text/html": html, "text/plain": page.export_text()}


class _PlainLines(_Display):
    _printed, _counted, _warned, _said_at = 0, 0, False, 0.0

    def stage(self, text: str) -> None:
        super().stage(text)
        self._catch_up()
        self._say(text)

    def fits(self, done: int, total: int) -> None:
        if time.monotonic() - self._said_at > _SECONDS_BETWEEN_COUNTS:
            self._say(f"{self._stage}, {done} of {total} fits")

    def searching(self, search: "TrialQueue", log: "TrialLog") -> None:
        self._printed, self._counted = len(log.trials), sum(not trial.seeds for trial in log.trials)
        super().searching(search, log)
        self._follow(0.25)

    def close(self) -> None:
        super().close()
        self._catch_up()

    def _catch_up(self) -> None:
        if self._search is None or self._log is None:
            return
        with self._lock:
            studies = {(study.family, study.baseline): study for study in self._search.studies}
            total, left = sum(study.budget for study in studies.values()), self._time_left()
            for trial in self._log.trials[self._printed :]:
                self._printed += 1
                self._counted += not trial.seeds
                if study := studies.get((trial.family, trial.baseline)):
                    error = trial.validation.get(self._objective)
                    outcome = trial.state if error is None else f"{self._objective} {error:.4g}"
                    self._say(f"{self._counted}/{total} {trial.name}: {outcome} (best {self._best(study)}){left}")
            if self._log.outage and not self._warned:
                self._say(_OUTAGE)
            self._warned = self._log.outage is not None

    def _say(self, text: str) -> None:
        self._said_at = time.monotonic()
        # A closed pipe or a full disk must not keep the sweep from saving its results.
        with suppress(OSError):
            print(f"[{clock(time.monotonic() - self._started)}] {text}", file=self._console.file, flush=True)


@contextmanager
def sweep_display() -> Iterator[Progress]:
    """Shows nothing until the workflow calls `begin`."""
    console = output.console(stderr=True)
    kind = _NotebookTable if console.is_jupyter else _TerminalTable if console.is_interactive else _PlainLines
    display = kind(console)
    try:
        yield display
    finally:
        display.close()


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
