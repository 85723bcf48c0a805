"""What `mlflow.pyfunc.load_model` runs. Registered models name this module, so it must stay where it is."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from mortality_models.errors import InputError
from mortality_models.models.fit import Fit
from mortality_models.tracking.model.stored_fit import NOT_USER_CODE, StoredFit

# With their types in MLflow. None takes both a number and a word, as a server would then refuse every request in CSV.
WHAT_IF_COLUMNS = {
    "basis": "string",
    "smoothing": "boolean",
    "long_term_rate": "double",
    "follow_years": "long",
    "converge_years": "long",
    "taper": "string",
    "order_sexes": "boolean",
    "shock_tail": "string",
    "close_from": "long",
    "base_has_excess": "boolean",
    # These two are listed to be refused. MLflow would drop them unseen.
    "base_table": "string",
    "base_year": "long",
}


class Forecaster:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """One row with `horizon` gives what `mortality forecast` writes. Its other columns are that command's flags."""
        if len(model_input) != 1:
            raise InputError(f"The input has {len(model_input)} rows. Give one, such as {{'horizon': [10]}}.")
        (request,) = model_input.dropna(axis=1).to_dict("records")
        if request.get("base_table", "none") != "none" or "base_year" in request:
            raise InputError(
                "A request cannot name a base table or its year, as a server would then read its own files for any "
                "caller. Set them under basis in the experiment and retrain, or use load_champion."
            )
        level, interval = float(request.get("level", 0.95)), str(request.get("interval", "observed"))
        fit = self.fit.with_basis(**{key: request[key] for key in WHAT_IF_COLUMNS if key in request})
        return fit.forecast(int(request["horizon"]), level, interval=interval).to_frame()


def _load_pyfunc(path: str) -> Forecaster:
    code = Path(path).resolve().parents[1] / "code"
    # MLflow has put it first on the path, where it would hide the user's own modules.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != code]
    files = (file.relative_to(code) for file in code.rglob("*.py"))
    user_files = {file.as_posix(): (code / file).read_bytes() for file in files if file.parts[0] not in NOT_USER_CODE}
    return Forecaster(StoredFit.load(Path(path), user_files).fit)
