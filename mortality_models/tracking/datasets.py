"""A sweep's data as an MLflow dataset, which describes it and holds none of it."""

import json
from collections.abc import Sequence
from pathlib import Path

from mlflow.entities import Dataset

from mortality_models.credentials import redact
from mortality_models.data.mortality_data import MortalityData

_NAMED_POPULATIONS = 3
# MLflow's limits are 500 characters for a name and 65,535 for a source.
_LONGEST_POPULATIONS, _LONGEST_SOURCES = 300, 5000


def dataset_of(data: MortalityData, sources: Sequence[str]) -> Dataset:
    profile = {"series": [str(series) for series in data.series], "num_rows": int(data.usable.sum())}
    if len(sources) == 1 and Path(sources[0]).is_absolute():
        kind, source = "local", json.dumps({"uri": redact(sources[0])})
    else:
        # MLflow has no kind of source for a sample or for several files.
        kind, source = "code", json.dumps({"tags": {"source": ", ".join(map(redact, sources))[:_LONGEST_SOURCES]}})
    return Dataset(_name(data), data.fingerprint, kind, source, profile=json.dumps(profile))


def _name(data: MortalityData) -> str:
    """Such as `Denmark (female, male), ages 0-99, 1950-2021`."""
    populations = ", ".join(data.populations)
    if len(data.populations) > _NAMED_POPULATIONS:
        populations = f"{len(data.populations)} populations"
    sexes = ", ".join(dict.fromkeys(series.sex for series in data.series))
    weighting = ", by amounts" if data.weighting == "amounts" else ""
    reference = ", with a reference" if data.reference else ""
    return f"{populations[:_LONGEST_POPULATIONS]} ({sexes}), {data.extent}{weighting}{reference}"
