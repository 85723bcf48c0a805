"""What `mlflow.pyfunc.load_model` runs. Registered models name this module, so it must stay where it is."""

from typing import Any

import pandas as pd

from mortality_models.errors import InputError
from mortality_models.models.fit import Fit
from mortality_models.models.storage import load_fit


class Forecaster:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """One row with `horizon`, and optionally `level` and `interval`, gives what `mortality forecast` writes."""
        if len(model_input) != 1:
            raise InputError(f"The input has {len(model_input)} rows. Give one, such as {{'horizon': [10]}}.")
        request = model_input.iloc[0]
        level, interval = float(request.get("level", 0.95)), str(request.get("interval", "observed"))
        return self.fit.forecast(int(request["horizon"]), level, interval=interval).to_frame()


def _load_pyfunc(path: str) -> Forecaster:
    return Forecaster(load_fit(path))
