import os

# The suite runs two tests at a time, and the models are too small to gain from threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
# What the user's shell would otherwise decide.
for variable in ("MLFLOW_TRACKING_URI", "MORTALITY_OPTUNA_STORAGE", "RAY_ADDRESS", "KERAS_BACKEND"):
    os.environ.pop(variable, None)
for variable in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
    os.environ.pop(variable, None)
os.environ.update(COLUMNS="80", no_proxy="127.0.0.1,localhost")

import pytest  # noqa: E402

import mortality_models.tracking  # noqa: E402, F401  (switches MLflow's telemetry off before any test imports it)
from mortality_models.models import user_code  # noqa: E402
from tests.support import REAL_DATA, Outcome  # noqa: E402


@pytest.fixture(scope="module", autouse=True)
def no_user_code_from_other_tests():
    """Which modules are a user's own is remembered for as long as a process lives."""
    user_code._roots.clear()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real mortality data, which is not part of the project."""
    if not (REAL_DATA / "hmd").is_dir():
        pytest.skip(f"no real data in {REAL_DATA}: set MORTALITY_TEST_DATA")
    return REAL_DATA


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command in this process. Use `tests.support.run_command` for anything that starts Ray."""
    from mortality_models.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["mortality", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
