"""Every flag of every command has its effect, or is refused. A new flag fails here until it has a case.

Each command runs with and without the flag, and what it prints and writes must differ. A sweep is stopped where its
search would begin, and the UI where its server would start: there it is what they were handed that must differ.
"""

import os
import shutil
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import typer

from mortality_models.cli import app
from mortality_models.workflows.sweep.options import SweepOptions
from tests.cli.flag_cases import (
    COMMANDS,
    DATA,
    DATA_FLAGS,
    EXPERIMENT,
    ON_THE_STORE,
    OTHER_USES,
    OWN_FLAGS,
    write_data_files,
)
from tests.support import struck
from tests.sweeps import toy_space, write_experiment
from tests.sweeps_in_process import sweep_in_process, without_ray

# The exit code while a version waits to be promoted.
HELD = 3
CRONTAB = '#!/bin/sh\n[ "$1" = - ] && exec /bin/cat > "$HOME/crontab"\nexit 0\n'


def flags_of(command, path=()):
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags_of(inner, (*path, name))
    yield from ((" ".join(path), one.opts[0]) for one in command.params if one.opts[0].startswith("--"))


FLAGS = list(flags_of(typer.main.get_command(app)))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """An experiment swept three times: two versions have served, and the last one is held."""
    folder = tmp_path_factory.mktemp("project")
    search = {"toy": {"trials": 2, "space": toy_space({"shift": [0.1, 0.2]})}}
    plan = {"horizon": 2, "folds": 2, "step": 2, "test_years": 2}
    for years, hold in ((18, None), (19, None), (20, 0)):
        # The champion's last year is a shock, so that it has a tail.
        data = struck(DATA, [2008], 1.3).take(years=slice(years))
        path = write_experiment(folder, data, backtest=plan, search=search, hold_above=hold)
        sweep_in_process(path, folder / "mlflow")
    shutil.copy(folder / "mlflow" / "mlflow.db", folder / "mlflow" / "as-swept.db")
    write_data_files(folder)
    (folder / "bin").mkdir()
    (folder / "bin" / "crontab").write_text(CRONTAB)
    (folder / "bin" / "crontab").chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def address():
    """Stands in for a cluster's head node, of which a command only checks that it answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def run(project, address, cli, monkeypatch):
    """Gives the exit code and all that a command did, and then undoes it."""
    monkeypatch.chdir(project)
    # The machine's own crontab is out of reach.
    monkeypatch.setenv("PATH", str(project / "bin"))
    monkeypatch.setenv("HOME", str(project))
    monkeypatch.setenv("FROM_THE_FILE", "")
    monkeypatch.delenv("FROM_THE_FILE")
    # In this order, or the first would import the patched function and keep it after the test.
    for module in ("retrain.search", "sweep.run"):
        monkeypatch.setattr(f"mortality_models.workflows.{module}.run_sweep", show_sweep)
    monkeypatch.setattr("mortality_models.workflows.sweep.each_population.sweep_each", lambda *_: [])
    monkeypatch.setattr("mortality_models.tracking.ui.serving", show_server)

    def run(*arguments):
        before = set(project.iterdir())
        with without_ray():
            done = cli(*(address if word == "ADDRESS" else word for word in arguments))
        written = {path.name: path.read_bytes() for path in set(project.iterdir()) - before if path.is_file()}
        for name in written:
            Path(name).unlink()
        if arguments[0] in ("promote", "rollback"):
            with (
                closing(sqlite3.connect("mlflow/as-swept.db")) as saved,
                closing(sqlite3.connect("mlflow/mlflow.db")) as db,
            ):
                saved.backup(db)
        return done, written

    return run


def show_sweep(prepared, store, options: SweepOptions, *_):
    data, experiment = prepared.data, prepared.experiment
    print(data.fingerprint, data.shock_rule, experiment.time_limit, [one.trials for one in experiment.search.values()])
    print(experiment.seed)
    print(store.location.uri, options.compute, options.optuna_storage, bool(options.resume))
    print(os.environ.get("FROM_THE_FILE"))
    raise typer.Exit


def show_server(store, port):
    print(store.location.uri, port)
    raise typer.Exit


def uses(command, flag):
    """The arguments that are common to both runs, and the flag's case."""
    words = command.split()
    if flag == "--store":
        yield [*words, EXPERIMENT, *ON_THE_STORE.get(command, "").split()], "mlflow | --store nowhere"
    if command in ON_THE_STORE and flag in OWN_FLAGS.get(command, ()):
        yield [*words, EXPERIMENT, *ON_THE_STORE[command].split()], OWN_FLAGS[command][flag]
    if command in COMMANDS:
        file, case = DATA_FLAGS.get(flag, ("plain.csv", OWN_FLAGS.get(command, {}).get(flag)))
        if case is not None:
            yield [*words, *COMMANDS[command].split(), file], case
    for (name, arguments), cases in OTHER_USES.items():
        if name == command and flag in cases:
            yield [*words, *arguments.split()], cases[flag]


@pytest.fixture(scope="module")
def earlier_runs():
    """Most flags of a command are compared with the same run."""
    return {}


@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_the_flag_has_an_effect(run, earlier_runs, command, flag):
    found = list(uses(command, flag))
    assert found, f"Add a case for `{command} {flag}` to flag_cases.py."
    for arguments, case in found:
        value, _, beside = case.partition("|")
        common = (*arguments, *beside.split())
        if common not in earlier_runs:
            earlier_runs[common] = run(*common)
        without, files_without = earlier_runs[common]
        done, files = run(*common, flag, *value.split())
        assert done.code in (0, HELD), done.err
        assert (done.code, done.out, files) != (without.code, without.out, files_without)


@pytest.mark.parametrize("command", [*COMMANDS, *ON_THE_STORE])
def test_without_a_flag_nothing_differs(run, earlier_runs, command):
    """Or a difference would show nothing."""
    words = (
        [*COMMANDS[command].split(), "plain.csv"]
        if command in COMMANDS
        else [EXPERIMENT, *ON_THE_STORE[command].split()]
    )
    common = (*command.split(), *words)
    (first, files), (again, files_again) = earlier_runs.get(common) or run(*common), run(*common)
    assert first.code in (0, HELD), first.err
    assert (first.out, files.keys()) == (again.out, files_again.keys())
    assert files == files_again or command == "report"
