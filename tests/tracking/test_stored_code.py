"""A version runs the user's code as it was stored, whatever else the process has imported."""

import importlib
import pickle
import shutil
import subprocess
import sys
import venv
from dataclasses import replace
from importlib.metadata import distribution
from importlib.util import find_spec
from types import SimpleNamespace

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement

from mortality_models import create_model
from mortality_models.models import user_code
from mortality_models.models.names import name_of
from mortality_models.tracking.registry import Registry
from tests.stores import folder_of, new_store, register_fit
from tests.support import command_environment
from tests.sweeps import small_data

DATA = small_data(ages=range(60, 100, 5), sexes=("male",))
MODEL = """
from __future__ import annotations
import importlib
from dataclasses import dataclass
import numpy as np
import fund_tools.paces
from mortality_models import Estimate, Model

@dataclass
class Shift:
    size: float

class Steady(Model):
    def estimate(self, data, context):
        return Estimate(np.log(data.rates), {{}}, n_parameters=1)

    def project(self, estimate, data, steps, noise):
        from fund_late import LATE
        shift = Shift({shift}).size + LATE + fund_tools.paces.PACE + importlib.import_module("fund_named").NAMED
        return np.repeat(estimate.fitted[None, ..., -1:] + shift, steps, axis=-1)
"""
BUILDER = """
import keras

def build(shape):
    window = keras.Input((shape.lookback, 1))
    output = keras.layers.Dense(shape.outputs)(keras.layers.Flatten()(window))
    return keras.Model(window, keras.layers.Rescaling({scale})(output))
"""
SERVE = """
import importlib.util, sys
assert not any(map(importlib.util.find_spec, ("mortality_models", "fund_model", "ray", "optuna", "torch")))
import mlflow.pyfunc
mlflow.pyfunc.load_model("model").predict({"horizon": [3]}).to_parquet("served.parquet")
assert sys.modules["mortality_models"].__file__.endswith("model/code/mortality_models/__init__.py")
"""


def edit(folder, shift, scale=1.0):
    """The model adds four times `shift` to the last log rates, a part from each of its modules."""
    (folder / "fund_tools").mkdir(parents=True, exist_ok=True)
    files = {"fund_model": MODEL.format(shift=shift), "fund_late": f"LATE = {shift}", "fund_named": f"NAMED = {shift}"}
    files |= {
        "fund_tools/__init__": "",
        "fund_tools/paces": "from .size import PACE",
        "fund_tools/size": f"PACE={shift}",
    }
    for name, source in (files | {"fund_builder": BUILDER.format(scale=scale), "fund_unused": ""}).items():
        (folder / f"{name}.py").write_text(source)
    for name in [name for name in sys.modules if name.startswith("fund_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


def shift_of(fit):
    return float(np.mean(fit.log_forecast(1)[..., 0] - np.log(DATA.rates[..., -1])))


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """Version 1 shifts by 0.4, and 2 by 0.8. Version 3 is an ensemble of that. The files now shift by 1.2."""
    folder, store = tmp_path_factory.mktemp("fund"), new_store(tmp_path_factory.mktemp("store"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.syspath_prepend(folder)
        for shift in (0.1, 0.2):
            edit(folder, shift)
            register_fit(store, create_model("fund_model:Steady").fit(DATA))
        register_fit(store, create_model("ensemble", members=["fund_model:Steady"]).fit(DATA))
        edit(folder, 0.3)
        yield SimpleNamespace(folder=folder, registry=Registry(store, "test"))
    user_code._roots.discard(folder)


def test_versions_and_the_edited_module_run_side_by_side(fund):
    today = create_model("fund_model:Steady").fit(DATA)
    fits = [fund.registry.load(version) for version in fund.registry.versions()[:3]]
    assert [shift_of(fit) for fit in (today, *fits, today)] == pytest.approx([1.2, 0.4, 0.8, 0.8, 1.2])
    assert shift_of(fits[2].refit(DATA)) == pytest.approx(0.8)
    assert name_of(fits[0].model) == "fund_model:Steady"


def test_so_they_do_through_mlflow(fund):
    edit(fund.folder, 0.3)
    models = [mlflow.pyfunc.load_model(str(folder_of(fund.registry, number))) for number in (1, 2, 3)]
    shifts = [np.log(model.predict({"horizon": [1]})["rate"] / DATA.rates[0, :, -1]).mean() for model in models]
    assert [*shifts, shift_of(create_model("fund_model:Steady").fit(DATA))] == pytest.approx([0.4, 0.8, 0.8, 1.2])


def test_only_what_the_model_imports_is_stored(fund):
    stored = fund.registry.open(fund.registry.version(1))
    assert "fund_tools/size.py" in stored.used_files
    assert "fund_unused.py" not in stored.code.files


def test_a_loaded_fit_takes_its_code_to_another_process(fund, tmp_path):
    fits = [fund.registry.load(fund.registry.version(number)) for number in (1, 3)]
    script = "import pickle, sys; print(*(fit.log_forecast(1).mean() for fit in pickle.load(sys.stdin.buffer)))"
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, input=pickle.dumps(fits), cwd=tmp_path, env=command_environment(), stdout=-1)
    assert list(map(float, done.stdout.split())) == pytest.approx([fit.log_forecast(1).mean() for fit in fits])


@pytest.mark.skipif(not find_spec("keras"), reason="needs Keras")
def test_a_keras_builder_is_the_stored_one_also_in_an_ensemble(fund):
    member = {"model": "keras", "params": {"builder": "fund_builder:build", "epochs": 1}}
    fit = create_model("ensemble", members=[member]).fit(DATA)
    expected, version = fit.log_forecast(2), register_fit(fund.registry.store, fit, "network")
    edit(fund.folder, 0.3, scale=0.5)
    # A fit keeps a projection that it has made, so a copy shows what the edit does.
    assert not np.allclose(replace(fit).log_forecast(2), expected)
    registry = Registry(fund.registry.store, "network")
    np.testing.assert_allclose(registry.load(version).log_forecast(2), expected, rtol=1e-6)
    pins = (folder_of(registry, 1) / "requirements.txt").read_text()
    assert "keras==" in pins
    assert "torch==" in pins


def link_installed(pins, site_packages):
    """What `pip install -r` would fetch, linked from this environment."""
    waiting, seen = list(map(Requirement, pins)), set()
    while waiting:
        if (key := ((needed := waiting.pop()).name, *sorted(needed.extras))) in seen:
            continue
        seen.add(key)
        found = distribution(needed.name)
        for further in map(Requirement, found.requires or ()):
            if not further.marker or any(further.marker.evaluate({"extra": one}) for one in ("", *needed.extras)):
                waiting.append(further)
        for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (site_packages / top).is_symlink():
                (site_packages / top).symlink_to(found.locate_file(top))


def test_a_version_serves_where_the_package_is_not_installed(fund, tmp_path):
    model = shutil.copytree(folder_of(fund.registry, 3), tmp_path / "model")
    pins = (model / "requirements.txt").read_text().split()
    assert all("==" in pin and "+" not in pin and not pin.startswith(("mortality", "ray", "torch")) for pin in pins)
    assert f"numpy=={np.__version__}" in pins
    venv.create(fresh := tmp_path / "fresh")
    link_installed(pins, next(fresh.rglob("site-packages")))
    subprocess.run([fresh / "bin" / "python", "-I", "-c", SERVE], cwd=tmp_path, check=True)
    expected = fund.registry.load(fund.registry.version(3)).forecast(3).to_frame()
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "served.parquet"), expected, check_dtype=False)
