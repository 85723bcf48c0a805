"""How do the networks that learn improvement forecast with little data, and far ahead?

    python scripts/benchmarks/improvement.py HMD_FOLDER

Each is at the start of its search space. Its balanced_deviance is divided by local_trend's, and the table has the
geometric mean of those ratios. `yearly` is the same network with a separate output for each of ten years ahead.
"""

import argparse
from collections.abc import Sequence

import numpy as np
from corrections import countries

from mortality_models import Model, MortalityData, create_model, read_data
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import Prediction, Scores
from mortality_models.search.shipped import shipped
from mortality_models.yaml_files import read_yaml

ORIGINS, HORIZON, SHORT = (1979, 1989, 1999), 20, 20
METRIC = "balanced_deviance"


def models() -> dict[str, Model]:
    found = {"lee_carter": create_model("lee_carter")}
    for name in ("lstm", "deep_wide"):
        space = read_yaml(shipped("search_spaces")[f"improvement_{name}"])
        found[name] = create_model(name, **space["fixed"] | space["start"][0])
        yearly = {"readout": "yearly", "steps_ahead": 10, "epochs": 20, "patience": None, "seeds": 2}
        found[f"{name}, yearly"] = create_model(name, **space["fixed"] | yearly)
    return found


def errors(model: Model, data: MortalityData, origin: int) -> list[float]:
    """In the first ten years, and in the next ten."""
    fold = Fold(origin + 1 - int(data.years[0]), HORIZON)
    rates, future = np.exp(model.fit(fold.past(data)).log_forecast(HORIZON)), fold.future(data)
    parts = [
        Prediction(future.take(years=years), rates[..., years], 0, past=fold.past(data))
        for years in (slice(10), slice(10, None))
    ]
    return [Scores([part], [METRIC]).overall[METRIC] for part in parts]


def report(label: str, cases: Sequence[tuple[MortalityData, int]]) -> None:
    trend = np.array([errors(create_model("local_trend"), *case) for case in cases])
    for name, model in models().items():
        early, late = np.exp(np.log(np.array([errors(model, *case) for case in cases]) / trend).mean(axis=0))
        print(f"{label:22} {name:18} {early:10.2f} {late:11.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    data = read_data(
        parser.parse_args().folder, years="1950-2019", ages="0-99", sexes=["female", "male"], shocks="auto"
    )
    alone = [(country, origin) for country in countries(data) for origin in ORIGINS]
    print(f"Origins {ORIGINS}{'':15} years 1-10 years 11-20")
    report("All together", [(data, origin) for origin in ORIGINS])
    report("Each alone", alone)
    report(f"Each alone, {SHORT} years", [(one.take(years=one.years > end - SHORT), end) for one, end in alone])


if __name__ == "__main__":
    main()
