"""The time that a sweep of 102 series takes after its search, and that of their cohort life tables.

    python scripts/benchmarks/large_panel.py HMD_FOLDER [--experiment panel] [--commit COMMIT] [--rounds 3]

The 51 populations are drawn from the countries' rates, as the regions of a large country might be: of several sizes,
with Poisson deaths. With `--commit` that commit is timed too, in turns. Run it on a machine that does nothing else.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import ROOT, SELECTION, mortality
from beside import exported

from mortality_models import read_data

POPULATIONS, YEARS = 51, "1960-2019"
PEOPLE = (500_000, 30_000_000)


def write_panel(source: Path, file: Path) -> None:
    countries, random = read_data(source, years=YEARS, **SELECTION).to_frame(), np.random.default_rng(0)
    names, regions = countries["population"].unique(), []
    for number, people in enumerate(np.geomspace(*PEOPLE, POPULATIONS)):
        country = countries[countries["population"] == names[number % len(names)]].dropna(subset="rate")
        exposure = country["exposure"] * people / country.groupby("year")["exposure"].sum().iloc[-1]
        counts = {"exposure": exposure.round(2), "deaths": random.poisson(exposure * country["rate"])}
        regions.append(country[["sex", "year", "age"]].assign(population=f"region {number + 1}", **counts))
    pd.concat(regions).to_csv(file, index=False)


def sweep_seconds(experiment: str, data: Path, store: Path, code: Path) -> dict[str, float]:
    """The search has ended when the command says that it scores the winners."""
    arguments = ["sweep", experiment, "--data", data, "--workers", "2", "--store", store]
    command = [sys.executable, "-P", "-m", "mortality_models", *arguments]
    started, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(code)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as sweep:
        (searched, *_) = [time.perf_counter() for line in sweep.stderr if b"Scoring the winners" in line]
    if sweep.returncode:
        raise subprocess.CalledProcessError(sweep.returncode, command)
    return {"sweep": time.perf_counter() - started, "after the search": time.perf_counter() - searched}


def table_seconds(experiment: str, store: Path, code: Path) -> dict[str, float]:
    started = time.perf_counter()
    mortality("life-table", experiment, "--cohort", 1960, "--interest", 0.03, "--store", store, code=code)
    return {"cohort life tables": time.perf_counter() - started}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("--experiment", default="panel")
    parser.add_argument("--commit", help="an earlier side")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, experiment, times = Path(scratch), arguments.experiment, dict[tuple[str, str], list[float]]()
        write_panel(arguments.source, data := folder / "regions.csv")
        earlier = {arguments.commit: exported(arguments.commit, folder / "code")} if arguments.commit else {}
        for turn in range(arguments.rounds):
            for side, code in (earlier | {"now": ROOT}).items():
                store = folder / f"{side}-{turn}"
                found = sweep_seconds(experiment, data, store, code) | table_seconds(experiment, store, code)
                for what, seconds in found.items():
                    times.setdefault((what, side), []).append(seconds)
    for (what, side), own in sorted(times.items()):
        print(f"{what:20} {side:8} median {statistics.median(own):6.1f} s ({', '.join(f'{s:.1f}' for s in own)})")


if __name__ == "__main__":
    main()
