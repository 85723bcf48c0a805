"""Stopping a sweep on Ctrl-C or SIGTERM at a point where nothing is lost."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Stopped(Exception):
    """The user asked the sweep to stop."""


class Stop:
    def __init__(self) -> None:
        self.requested = False

    def check(self) -> None:
        if self.requested:
            raise Stopped

    @contextmanager
    def on_signals(self) -> Iterator[None]:
        """The first signal asks for a stop. A second one takes its usual effect."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def request(number: int, _: Any) -> None:
            self.requested = True
            signal.signal(number, usual[signal.Signals(number)])

        for number in usual:
            signal.signal(number, request)
        try:
            yield
        finally:
            for number, handler in usual.items():
                signal.signal(number, handler)
