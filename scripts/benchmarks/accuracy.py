"""How well does a sweep's champion forecast years that it has never seen?

    python scripts/benchmarks/accuracy.py panel HMD_FOLDER ORIGIN HORIZON   one pooled sweep on data cut at ORIGIN
    python scripts/benchmarks/accuracy.py countries HMD_FOLDER              `quickstart` on each country alone
    python scripts/benchmarks/accuracy.py swiss CHE_mort.csv                the published Swiss comparison

`panel` also scores the rows of the two networks, fitted on all years with each of their repeats' seeds.
Errors are averaged over series, on ages 0-99. The reference is plain Lee-Carter fitted from 1950, with at least half
a death in each cell. Life expectancy counts the years lived up to age 100, so that no closure plays a part.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_models import MortalityData, create_model, read_data
from mortality_models.data.shock_rule import ShockRule
from mortality_models.evaluation.scores import Prediction, Scores

ROOT = Path(__file__).resolve().parents[2]
SELECTION = {"ages": "0-99", "sexes": ["female", "male"]}
CHILDREN = slice(1, 15)


def mortality(*arguments: object, code: Path = ROOT) -> str:
    """Run the command of the source tree in `code`."""
    command, environment = [sys.executable, "-P", "-m", "mortality_models"], os.environ | {"PYTHONPATH": str(code)}
    done = subprocess.run([*command, *map(str, arguments)], env=environment, check=True, stdout=subprocess.PIPE)
    return done.stdout.decode()


def champions_forecast(source: Path, origin: int, horizon: int, folder: Path) -> tuple[pd.DataFrame, float]:
    """The forecast of `panel`'s champion, and the sweep's seconds."""
    started, store, out = time.perf_counter(), ("--store", folder / "store"), folder / "forecast.csv"
    shown = mortality("sweep", "panel", "--data", source, "--years", f"1950-{origin}", *store)
    seconds = time.perf_counter() - started
    print(shown, file=sys.stderr)
    mortality("forecast", "panel", "--horizon", horizon, "--out", out, *store)
    return pd.read_csv(out), seconds


class Judge:
    """Scores forecasts from one origin against what followed."""

    def __init__(self, source: Path, origin: int, horizon: int) -> None:
        self.horizon, data = horizon, read_data(source, years=f"1950-{origin + horizon}", **SELECTION)
        self.past, self.future = data.take(years=data.years <= origin), data.take(years=data.years > origin)

    def forecast_of(self, model: str, seed: int = 0, shocks: str = "none", **settings: object) -> pd.DataFrame:
        past = replace(self.past, shock_rule=ShockRule(shocks))
        if model == "lee_carter" and past.has_counts:
            deaths, exposure = past.deaths.clip(min=0.5), past.exposure.clip(min=0.5)
            past = replace(past, deaths=deaths, exposure=exposure, rates=deaths / exposure)
        return create_model(model, **settings).fit(past, seed=seed).forecast(self.horizon).to_frame()

    def errors(self, forecast: pd.DataFrame) -> pd.DataFrame:
        """A row for each series."""
        rates, lower, upper = (self._cells(forecast, column) for column in ("rate", "lower", "upper"))
        scores = Scores([Prediction(self.future, rates, 0, lower, upper, self.past)])
        table = pd.DataFrame(scores.by_series).T[["balanced_deviance", "mse_log", "mse", "coverage"]]
        observed = np.where(self.future.usable, self.future.rates, rates)
        for age in (0, 65):
            table[f"e{age}_mae"] = np.abs(_years_lived(rates, age) - _years_lived(observed, age)).mean(axis=1)
        return table

    def summary(self, forecast: pd.DataFrame) -> dict[str, float]:
        """Errors as shares of Lee-Carter's, the coverage, and the most that child deaths are overstated anywhere."""
        ours, plain = self.errors(forecast).mean(), self.errors(self.forecast_of("lee_carter")).mean()
        deaths = {"forecast": self._cells(forecast, "rate") * self.future.exposure, "actual": self.future.deaths}
        children = pd.DataFrame({name: np.nansum(cells[:, CHILDREN], axis=(1, 2)) for name, cells in deaths.items()})
        by_country = children.groupby(np.array([series.population for series in self.future.series])).sum()
        highest = (by_country["forecast"] / by_country["actual"]).max()
        return (ours / plain).to_dict() | {"coverage": ours["coverage"], "highest_child_ratio": highest}

    def _cells(self, forecast: pd.DataFrame, column: str) -> np.ndarray:
        future: MortalityData = self.future
        cells = [(*series, age, year) for series in future.series for age in future.ages for year in future.years]
        values = forecast.set_index(["population", "sex", "age", "year"])[column].loc[cells]
        return values.to_numpy().reshape(future.shape)


def _years_lived(rates: np.ndarray, age: int) -> np.ndarray:
    hazard = np.pad(rates[:, age:].cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    return np.trapezoid(np.exp(-hazard), axis=1)


def panel(source: Path, origin: int, horizon: int, folder: Path) -> None:
    forecast, seconds = champions_forecast(source, origin, horizon, folder)
    judge = Judge(source, origin, horizon)
    rows = {"champion": judge.summary(forecast), "local_trend": judge.summary(judge.forecast_of("local_trend"))}
    for row in json.loads(mortality("leaderboard", "panel", "--format", "json", "--store", folder / "store")):
        if row["model"] in ("lstm", "deep_wide"):
            forecasts = (judge.forecast_of(row["model"], seed, "auto", **row["params"]) for seed in row["seeds"])
            by_seed = pd.DataFrame(map(judge.summary, forecasts))
            rows |= {row["name"]: by_seed.mean().to_dict(), f"{row['name']} sd": by_seed.std().to_dict()}
    print(
        f"The sweep took {seconds:.0f} s. Errors are shares of Lee-Carter's.\n{pd.DataFrame(rows).round(3).to_string()}"
    )


def swiss(source: Path, folder: Path) -> None:
    judge = Judge(source, 1999, 17)
    rows = {"champion": champions_forecast(source, 1999, 17, folder)[0], "lee_carter": judge.forecast_of("lee_carter")}
    print(pd.DataFrame({name: 1e4 * judge.errors(forecast)["mse"] for name, forecast in rows.items()}).round(4))


def countries(source: Path, folder: Path) -> None:
    print("country  champion              test skill  validation skill: lstm  deep_wide  seconds")
    for country in sorted(path for path in source.iterdir() if path.is_dir()):
        started, store = time.perf_counter(), ("--store", folder / country.name)
        mortality("sweep", "quickstart", "--data", country, *store)
        seconds = time.perf_counter() - started
        rows = json.loads(mortality("leaderboard", "quickstart", "--format", "json", *store))
        chosen, skills = next(row for row in rows if row["chosen"]), {r["name"]: r["validation"]["skill"] for r in rows}
        print(
            f"{country.name:8} {chosen['name']:21} {chosen['test']['skill']:+10.0%} {skills['lstm']:+23.0%} "
            f"{skills['deep_wide']:+10.0%} {seconds:8.0f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["panel", "countries", "swiss"])
    parser.add_argument("source", type=Path)
    parser.add_argument("origin", type=int, nargs="?", help="only for panel")
    parser.add_argument("horizon", type=int, nargs="?", help="only for panel")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the stores and the forecast here")
    arguments = parser.parse_args()
    if {arguments.origin is not None, arguments.horizon is not None} != {arguments.benchmark == "panel"}:
        parser.error("give ORIGIN and HORIZON to panel, and to no other benchmark")
    if arguments.keep and any(arguments.keep.glob("*/mlflow.db")):
        parser.error(f"{arguments.keep} holds a store, whose champion might be scored instead: give a new folder")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        if arguments.benchmark == "panel":
            panel(arguments.source, arguments.origin, arguments.horizon, folder)
        else:
            {"countries": countries, "swiss": swiss}[arguments.benchmark](arguments.source, folder)


if __name__ == "__main__":
    main()
