"""How well does a sweep's champion forecast years that it has never seen?

    python scripts/benchmarks/accuracy.py panel HMD_FOLDER ORIGIN HORIZON   one pooled sweep on data cut at ORIGIN
    python scripts/benchmarks/accuracy.py countries HMD_FOLDER              `quickstart` on each country alone
    python scripts/benchmarks/accuracy.py swiss CHE_mort.csv                the published Swiss comparison

Errors are averaged over series, on ages 0-99. The reference is plain Lee-Carter fitted from 1950, with at least half
a death in each cell.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_models import create_model, read_data

KEYS = ["population", "sex", "year", "age"]


def mortality(*arguments: object) -> str:
    command = [sys.executable, "-m", "mortality_models", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def champions_forecast(source: Path, origin: int, horizon: int, folder: Path) -> tuple[pd.DataFrame, float]:
    """The forecast of `panel`'s champion, and the sweep's seconds."""
    started, store, out = time.perf_counter(), ("--store", folder / "store"), folder / "forecast.csv"
    print(mortality("sweep", "panel", "--data", source, "--years", f"1950-{origin}", *store), file=sys.stderr)
    seconds = time.perf_counter() - started
    mortality("forecast", "panel", "--horizon", horizon, "--out", out, *store)
    return pd.read_csv(out), seconds


def errors_by_series(forecast: pd.DataFrame, source: Path) -> pd.DataFrame:
    observed = read_data(source, ages="0-99").to_frame().rename(columns={"rate": "observed"})
    cells = forecast.merge(observed.dropna(subset="observed"), on=KEYS)
    died = cells["observed"].where(cells["observed"] > 0)
    cells["mse_1e4"] = 1e4 * (cells["rate"] - cells["observed"]) ** 2
    cells["mse_log"] = np.log(cells["rate"] / died) ** 2
    cells["coverage"] = died.between(cells["lower"], cells["upper"]).astype(float).where(died.notna())
    return cells.groupby(["population", "sex"])[["mse_1e4", "mse_log", "coverage"]].mean()


def plain_lee_carter(source: Path, origin: int, horizon: int) -> pd.DataFrame:
    past = read_data(source, years=f"1950-{origin}", ages="0-99")
    if past.has_counts:
        deaths, exposure = past.deaths.clip(min=0.5), past.exposure.clip(min=0.5)
        past = replace(past, deaths=deaths, exposure=exposure, rates=deaths / exposure)
    return create_model("lee_carter").fit(past).forecast(horizon).to_frame()


def against_lee_carter(source: Path, origin: int, horizon: int, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    forecast, seconds = champions_forecast(source, origin, horizon, folder)
    print(f"The sweep took {seconds / 60:.1f} minutes.")
    return errors_by_series(forecast, source), errors_by_series(plain_lee_carter(source, origin, horizon), source)


def panel(source: Path, origin: int, horizon: int, folder: Path) -> None:
    ours, reference = against_lee_carter(source, origin, horizon, folder)
    for metric in ("mse_1e4", "mse_log"):
        error, base, wins = ours[metric].mean(), reference[metric].mean(), (ours[metric] < reference[metric]).sum()
        print(f"{metric}: {error:.4f}, Lee-Carter {base:.4f}, share {error / base:.3f}, won {wins} of {len(ours)}")
    print(f"95% coverage: {ours['coverage'].mean():.3f}")


def swiss(source: Path, folder: Path) -> None:
    ours, reference = against_lee_carter(source, 1999, 17, folder)
    print(pd.DataFrame({"champion": ours["mse_1e4"], "lee_carter": reference["mse_1e4"]}).round(4))


def countries(source: Path, folder: Path) -> None:
    print("country  champion      test mse_log  Lee-Carter  skill  seconds")
    for country in sorted(path for path in source.iterdir() if path.is_dir()):
        started, store = time.perf_counter(), ("--store", folder / country.name)
        mortality("sweep", "quickstart", "--data", country, *store)
        seconds = time.perf_counter() - started
        rows = json.loads(mortality("leaderboard", "quickstart", "--format", "json", *store))
        plain = next(row for row in rows if row["baseline"] and row["name"] == "lee_carter")["test"]["mse_log"]
        name, test = rows[0]["name"], rows[0]["test"]
        print(f"{country.name:8} {name:13} {test['mse_log']:12.4f} {plain:11.4f} {test['skill']:+6.0%} {seconds:8.0f}")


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
