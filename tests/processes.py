"""Real processes for tests of faults: starting them, waiting for what they do, and finding what they leave."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from mortality_models.tracking.ports import claimed_port
from tests.support import COMMAND, Outcome, command_environment

# Far more than anything takes, so that a busy machine fails no test.
PATIENCE = 300
# Above the ports of Ray's workers, and below those that the system hands to any program.
_QUIET_PORTS = range(20000, 30000)
_claims = ExitStack()


def wait_until(condition, what, unless_ended=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        if unless_ended and unless_ended.process.poll() is not None:
            assert condition(), f"it ended before {what}:\n{unless_ended.out}\n{unless_ended.err}"
        assert time.monotonic() < deadline, f"still waiting for {what}:\n{unless_ended and unless_ended.err}"
        time.sleep(0.05)
    return found


def free_port():
    """Kept for this process, so a server may take seconds to bind it, or restart on it."""
    return _claims.enter_context(claimed_port(_QUIET_PORTS))


class Running:
    """A program in a session of its own, which tells its descendants from all other processes, even as orphans."""

    def __init__(self, *command, cwd=None, **variables):
        self._folder = tempfile.TemporaryDirectory()
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        with Path(self._folder.name, "out").open("w") as out, Path(self._folder.name, "err").open("w") as err:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                cwd=cwd,
                env=command_environment(PATH=path, **{name: str(value) for name, value in variables.items()}),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill_all()

    @property
    def out(self):
        return Path(self._folder.name, "out").read_text()

    @property
    def err(self):
        return Path(self._folder.name, "err").read_text()

    def wait_until(self, condition, what):
        return wait_until(condition, what, unless_ended=self)

    def outcome(self):
        self.wait_until(lambda: self.process.poll() is not None, "its end")
        return Outcome(self.process.returncode, self.out, self.err)

    def signal_group(self, number):
        """As a terminal does."""
        os.killpg(self.process.pid, number)

    def signal_all(self, number):
        """As a service manager does."""
        for process in self.members():
            with suppress(psutil.Error):
                process.send_signal(number)

    def members(self):
        found = []
        for process in psutil.process_iter(["name"]):
            with suppress(psutil.Error, OSError):
                if os.getsid(process.pid) == self.process.pid and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def wait_for_no_survivors(self):
        # Well short of the minute after which Ray's orphans give up by themselves.
        deadline = time.monotonic() + 25
        wait_until(lambda: not self.members() or time.monotonic() > deadline, "the end of all its processes")
        assert [process.info["name"] for process in self.members()] == []

    def kill_all(self):
        while members := self.members():
            for process in members:
                with suppress(psutil.Error):
                    process.kill()
        self.process.wait()


def start_sweep(experiment, *flags, prefix=(), **variables):
    """The store is `mlflow` beside the experiment, unless a flag says otherwise."""
    return Running(*prefix, *COMMAND, "sweep", experiment, *flags, cwd=experiment.parent, **variables)


def stray_lines(outcome):
    """What a sweep printed on standard error besides its heading and its progress."""
    return [line for line in outcome.err.splitlines()[1:] if not re.match(r"\[\d+:\d\d\] ", line)]


def finish_sweep(experiment, *flags, **options):
    with start_sweep(experiment, *flags, **options) as sweep:
        outcome = sweep.outcome()
    assert outcome.code == 0, outcome.err
    return outcome
