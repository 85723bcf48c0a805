"""What does the default basis add to a model's error over the validated years, and which warnings does it draw?

    python scripts/benchmarks/basis.py HMD_FOLDER [MODEL]...

Each country is scored alone on 1950-2019, by `balanced_deviance` on three folds of ten years and on ten test years.
A model other than `local_trend` is fitted to a window of 30 years.
"""

import argparse

import pandas as pd

from mortality_models import BacktestPlan, create_model, read_data
from mortality_models.evaluation.backtest import fit_folds, forecast_fold
from mortality_models.evaluation.basis_scores import scores_on_basis
from mortality_models.evaluation.long_run_check import long_run_warnings
from mortality_models.evaluation.scores import score

METRIC = "balanced_deviance"
PARTS = {
    "males 55-89": ("55-89", ["male"]),
    "females 60-99": ("60-99", ["female"]),
    "0-99": ("0-99", ["female", "male"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("models", nargs="*", default=["local_trend"])
    asked, plan = parser.parse_args(), BacktestPlan()
    for name in asked.models:
        model, costs = create_model(name, window=None if name == "local_trend" else 30), {}
        for part, (ages, sexes) in PARTS.items():
            every = read_data(asked.folder, years="1950-2019", ages=ages, sexes=sexes, shocks="auto")
            for country in every.populations:
                data = every.take([one.population == country for one in every.series]).trimmed_years()
                champion = model.fit(data).steadied()
                test = [fold] if (fold := plan.test_fold(data)) else []
                for years, folds in {"validation": plan.validation_folds(data), "test": test}.items():
                    forecasts = list(map(forecast_fold, fit_folds(model, data, folds, seed=0), folds))
                    alone = score(data, forecasts, [METRIC]).overall[METRIC]
                    costs[country, years, part] = 100 * (
                        scores_on_basis(champion, data, [forecasts])[METRIC] / alone - 1
                    )
                for warning in long_run_warnings(champion):
                    print(f"{name}, {part}: {warning}")
        table = pd.Series(costs).unstack([1, 2])
        print(
            f"{name}: the basis's cost in %",
            pd.concat([table, table.agg(["mean", "max"])]).round(1).to_string(),
            sep="\n",
        )


if __name__ == "__main__":
    main()
