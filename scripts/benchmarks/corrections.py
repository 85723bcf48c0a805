"""What the networks that correct local_trend gain or lose, each at the first start of its search space.

python scripts/benchmarks/corrections.py HMD_FOLDER [--keep-all]
"""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from mortality_models import Model, MortalityData, create_model, read_data
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import Prediction, Scores
from mortality_models.models.estimate import Context
from mortality_models.models.families.networks import corrections
from mortality_models.search.shipped import shipped
from mortality_models.yaml_files import read_yaml

ORIGINS, HORIZON = (1978, 1983, 1988, 1993, 1998), 10


def networks() -> dict[str, Model]:
    spaces = [read_yaml(shipped("search_spaces")[f"correcting_{name}"]) for name in ("lstm", "deep_wide")]
    return {space["model"]: create_model(space["model"], **space["fixed"] | space["start"][0]) for space in spaces}


def errors(model: Model, data: MortalityData, folds: Sequence[Fold]) -> np.ndarray:
    """The balanced_deviance of each fold."""
    found = []
    for fit, fold in zip(model.fit_each([fold.past(data) for fold in folds], Context()), folds, strict=True):
        prediction = Prediction(fold.future(data), np.exp(fit.log_forecast(fold.steps)), 0, past=fit.data)
        found.append(Scores([prediction], ["balanced_deviance"]).overall["balanced_deviance"])
    return np.array(found)


def countries(data: MortalityData) -> Iterator[MortalityData]:
    for population in data.populations:
        yield data.take(series=[series.population == population for series in data.series]).trimmed_years()


def harm(data: MortalityData) -> None:
    print(f"Change of local_trend's error in {HORIZON} years from {ORIGINS}: the mean, the best and the worst")
    for label, datasets in (("together", [data]), ("each alone", countries(data))):
        changes: dict[str, list[float]] = {name: [] for name in networks()}
        for one in datasets:
            folds = [Fold(origin + 1 - int(one.years[0]), HORIZON) for origin in ORIGINS]
            trend = errors(create_model("local_trend"), one, folds)
            for name, model in networks().items():
                changes[name] += list(errors(model, one, folds) / trend - 1)
        for name, found in changes.items():
            print(f"{label:10}  {name:9}  {np.mean(found):+.2%}  {min(found):+.2%}  {max(found):+.2%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--keep-all", action="store_true", help="keep the whole of the best epoch's corrections")
    arguments, part = parser.parse_args(), {"years": "1950-", "ages": "0-99", "sexes": ["female", "male"]}
    with patch.object(corrections, "_share_that_holds", return_value=1.0) if arguments.keep_all else nullcontext():
        harm(read_data(arguments.folder, **part))


if __name__ == "__main__":
    main()
