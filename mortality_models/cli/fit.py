"""`mortality fit`"""

import json
from typing import Any

from mortality_models.cli.data_options import with_data_options
from mortality_models.cli.model_options import AsJson, Assignments, ModelName, Seed, data_from, model_from


@with_data_options()
def fit(
    data_options: dict[str, Any],
    name: ModelName,
    assignments: Assignments = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit one model to all the data, and forecast with it."""
    model = model_from(name, assignments)
    result = model.fit(data_from(data_options), seed=seed)
    summary = {"model": name, "params": model.params, "n_parameters": result.n_parameters} | result.criteria
    print(json.dumps(summary, indent=2) if as_json else summary)
