"""Sweeping from Python: what may be given, and a program or a notebook that does it with a real Ray."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import mortality_models as mm
from mortality_models.data.shock_rule import ShockRule
from mortality_models.workflows.sweep.request import CheckedRequest, SweepRequest
from tests.diary import Diary, complete, states_in
from tests.processes import Running
from tests.stores import new_store
from tests.support import ROOT
from tests.sweeps import ISOLATED, require_isolation, small_data, write_experiment
from tests.sweeps_in_process import without_ray

PLAN = {"horizon": 4, "folds": 2, "step": 4, "test_years": 4}
KEYS = {"name": "2024.10", "backtest": PLAN, "baselines": ["naive", "lee_carter"], "search": {}}
DATA = small_data()


def test_a_sweep_its_leaderboard_and_its_champion_agree_with_the_commands(tmp_path, cli, capsys):
    store = str(new_store(tmp_path / "mlflow").location)
    with without_ray():
        board = mm.sweep(KEYS, DATA, store=store, sex="male", ages="20-", quiet=True)
    assert capsys.readouterr() == ("", "")
    rows = cli("leaderboard", "2024.10", "--store", store, "--format", "json").json()
    assert board.to_dict("records") == mm.leaderboard("2024.10", store=store).to_dict("records") == rows
    assert (board.attrs["decision"], board.attrs["version"]) == ("promoted", 1)
    by_r2 = [scores["r2"] for scores in mm.leaderboard(KEYS, store=store, by="r2")["validation"]]
    assert by_r2 == sorted(by_r2, reverse=True)

    fit = mm.load_champion("2024.10", store=store)
    assert fit.data.fingerprint == DATA.take([1], slice(4, None)).fingerprint
    assert cli("forecast", "2024.10", "--store", store, "--horizon", 3, "--out", tmp_path / "out.csv").code == 0
    assert pd.read_csv(tmp_path / "out.csv")["rate"].to_numpy() == pytest.approx(fit.forecast(3).to_frame()["rate"])
    with pytest.raises(mm.InputError, match="2"):
        mm.load_champion("2024.10", 2, store=store)

    with without_ray(), pytest.warns(UserWarning, match="A male.*goes back to version 1"):
        narrower = mm.sweep(KEYS, DATA, store=store, sex="female", ages="20-", quiet=True)
    assert "A male" in narrower.attrs["reason"]


@pytest.mark.parametrize("table", [DATA, DATA.to_frame(), [DATA.to_frame()], {"mine": DATA.to_frame()}], ids=type)
def test_data_in_memory_is_read_as_a_file_is_wherever_it_is_given(table, tmp_path):
    file = write_experiment(tmp_path, DATA)
    from_file = mm.read_data(tmp_path / "data.csv", years="1980-")
    for experiment, options in [
        (file, {"source": table, "years": "1980-"}),
        (KEYS | {"data": table}, {"years": "1980-"}),
        (KEYS | {"data": {"source": table, "years": "1980-"}}, {}),
    ]:
        request = CheckedRequest.of(SweepRequest(experiment, options))
        prepared, flags = request.read(), request.flags
        assert (prepared.data.series, prepared.data.shock_rule) == (from_file.series, ShockRule("auto"))
        np.testing.assert_allclose(prepared.data.rates, from_file.rates)
        assert "(data in memory)" in prepared.experiment.to_yaml()
        assert flags.files()


def test_read_data_keeps_its_reference_and_its_shock_years_unless_others_are_given():
    other = small_data(populations=["B"])
    own = replace(DATA, reference=other, shock_rule=ShockRule((1990,)))
    data = CheckedRequest.of(SweepRequest("quickstart", {"source": own})).read().data
    assert (data.reference.populations, data.shock_rule.years) == (("B",), (1990,))
    data = (
        CheckedRequest.of(SweepRequest("quickstart", {"source": own, "shocks": "none", "reference": DATA.to_frame()}))
        .read()
        .data
    )
    assert (data.reference.populations, data.shock_rule.years) == (("A",), "none")
    section = {"source": other.to_frame(), "years": "1980-"}
    assert (
        CheckedRequest.of(SweepRequest(KEYS, {"source": DATA, "reference": section})).read().data.reference.years[0]
        == 1980
    )


def test_a_model_may_be_given_as_itself():
    model = mm.create_model("lee_carter", method="poisson")
    (baseline,) = (
        CheckedRequest.of(SweepRequest(KEYS | {"data": DATA, "baselines": [model]})).read().experiment.baselines
    )
    assert (baseline.name, mm.create_model(baseline.model, **baseline.params)) == ("lee_carter", model)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"baselines": ["__main__:Mine"]}, {}, "Mine is defined in the notebook.*'my_model:Mine'"),
        ({"baselines": [type("Mine", (), {"__module__": "__main__"})]}, {}, "Mine is defined in the notebook"),
        ({}, {"agse": "0-50"}, "Did you mean 'ages'"),
        ({}, {"decimal": ","}, "this data has been read"),
        ({}, {"trials": 0, "workers": 0}, "Give 1 or more"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(keys, options, message, tmp_path):
    with pytest.raises(mm.InputError, match=message):
        mm.sweep(KEYS | keys, DATA, store=tmp_path / "mlflow", **options)
    assert not (tmp_path / "mlflow").exists()


# Interrupted on its own Ray, resumed on a second, and extended twice on the program's own, which is guarded alike.
PROGRAM = """
import json, os, signal, threading
from pathlib import Path
import mortality_models as mm
from mortality_models.search.runtime import patches
from tests.processes import wait_until

def interrupt():
    wait_until(lambda: list(Path("diary").glob("held-*")), "the second trial")
    os.kill(os.getpid(), signal.SIGINT)

def trials(**options):
    board = mm.sweep("experiment.yaml", workers=1, resume=True, quiet=True, **options)
    return int(board.set_index("name")["trials"]["toy"])

# A job that a shell runs in the background starts with the signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt).start()
try:
    mm.sweep("experiment.yaml", workers=1, quiet=True)
except KeyboardInterrupt as interrupted:
    seen = {"interrupt": str(interrupted)}
Path("diary/hold-0.2").unlink()
seen["trials"] = [trials()]

import ray
seen["left_running"] = ray.is_initialized()
with patches.no_metadata_queries(), patches.on_the_network(False), patches.no_wait_for_agents():
    ray.init(address="local", num_cpus=1, include_dashboard=False, object_store_memory=10**8, log_to_driver=False)
mine = ray.put("mine")
seen["trials"] += [trials(trials=3), trials(trials=4)]
seen["mine"] = ray.get(ray.remote(num_cpus=1)(lambda word: word).remote(mine), timeout=200)
seen["handler"] = signal.getsignal(signal.SIGINT) is signal.default_int_handler
print(json.dumps(seen))
"""


def test_a_program_sweeps_again_after_an_interrupt_and_on_its_own_ray(tmp_path, short_folder):
    require_isolation()
    diary, shifts = Diary(tmp_path / "diary"), [0.1, 0.2, 0.3, 0.4]
    write_experiment(tmp_path, search={"toy": diary.family(shifts, trials=2)}, baselines=[])
    diary.hold(0.2)
    variables = {"HOME": tmp_path, "RAY_TMPDIR": short_folder, "RAY_USAGE_STATS_ENABLED": 0, "RAY_worker_niceness": 0}
    variables["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = 0
    with Running(*ISOLATED, sys.executable, "-c", PROGRAM, cwd=tmp_path, **variables) as program:
        outcome = program.outcome()
    assert outcome.code == 0, outcome.err
    seen = json.loads(outcome.out.splitlines()[-1])
    assert seen.pop("interrupt").endswith("call sweep again with resume=True.")
    assert seen == {"trials": [2, 3, 4], "left_running": False, "mine": "mine", "handler": True}
    assert states_in(tmp_path / "mlflow") == complete(shifts)
    assert diary.evaluations() == dict.fromkeys(shifts, 1)


@pytest.fixture
def short_folder():
    """Pytest's own is too long for Ray's sockets."""
    from mortality_models.search.runtime.processes import scratch_folder

    with scratch_folder() as folder:
        yield folder


# Every state of an output that is replaced, where the notebook keeps only the last.
RUN_NOTEBOOK = """
import json, sys, nbclient, nbformat

class Client(nbclient.NotebookClient):
    def process_message(self, message, *arguments):
        if message["msg_type"] == "update_display_data":
            updates.append(message["content"]["data"])
        return super().process_message(message, *arguments)

updates, notebook = [], nbformat.read(sys.argv[1], 4)
Client(notebook, kernel_name="python3", startup_timeout=300).execute()
nbformat.write(notebook, "ran.ipynb")
print(json.dumps(updates))
"""


def test_the_example_notebook_runs_in_a_kernel_and_shows_its_progress(tmp_path):
    with Running(
        sys.executable, "-c", RUN_NOTEBOOK, ROOT / "examples" / "sweep.ipynb", cwd=tmp_path, HOME=tmp_path
    ) as run:
        updates = run.outcome().json()
    tables = {update["text/plain"] for update in updates if "<pre>" in update.get("text/html", "")}
    assert len({table.partition("Searching")[0] for table in tables if "Searching on" in table}) > 1
    cells = nbformat.read(Path(tmp_path, "ran.ipynb"), 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert all(text in json.dumps(outputs) for text in ("notebook: DNK female", "Version 1"))
