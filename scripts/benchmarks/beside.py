"""The time and accuracy of the shipped sweeps, beside an earlier commit's, on the same data and two workers.

    python scripts/benchmarks/beside.py HMD_FOLDER [--commit d3f6a18] [--rounds 3]

Each side runs its own `quickstart`, and its own `panel` from 1999, on a new store. A third side is this tree with
`lag: none`, which shows what being repeatable costs. The sides take turns. Run it on a machine that does nothing else.
"""

import argparse
import io
import statistics
import subprocess
import tarfile
import tempfile
import time
from pathlib import Path

import pandas as pd
import yaml
from accuracy import ROOT, Judge, mortality

ORIGIN, HORIZON = 1999, 17


def exported(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def seconds_of(name: str, flags: list[object], code: Path, keys: dict[str, str], store: Path) -> float:
    file = store.with_suffix(".yaml")
    shipped = yaml.safe_load((code / "experiments" / f"{name}.yaml").read_text())
    file.write_text(yaml.safe_dump(shipped | keys, sort_keys=False))
    started = time.perf_counter()
    mortality("sweep", file, *flags, "--workers", 2, "--store", store, code=code)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("--commit", default="d3f6a18", help="the earlier side")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    source = arguments.source.resolve()
    experiments = {"quickstart": [], "panel": ["--data", source, "--years", f"1950-{ORIGIN}"]}
    with tempfile.TemporaryDirectory() as scratch:
        folder, judge, errors = Path(scratch), Judge(source, ORIGIN, HORIZON), {}
        earlier = exported(arguments.commit, folder / "code")
        sides = {arguments.commit: (earlier, {}), "now": (ROOT, {}), "now, lag: none": (ROOT, {"lag": "none"})}
        for name, flags in experiments.items():
            times: dict[str, list[float]] = {side: [] for side in sides}
            for turn in range(arguments.rounds):
                for number, (side, (code, keys)) in enumerate(sides.items()):
                    times[side].append(seconds_of(name, flags, code, keys, folder / f"{name}-{number}-{turn}"))
            for side, own in times.items():
                ratio = statistics.median(times["now"]) / statistics.median(own)
                each = ", ".join(f"{seconds:.1f}" for seconds in own)
                print(
                    f"{name:10} {side:14} median {statistics.median(own):5.1f} s ({each}); now takes {ratio:.2f} of it"
                )
        for number, (side, (code, _)) in enumerate(sides.items()):
            out, store = folder / "forecast.csv", folder / f"panel-{number}-0"
            mortality("forecast", "panel", "--horizon", HORIZON, "--out", out, "--store", store, code=code)
            errors[side] = judge.summary(pd.read_csv(out))
    print(f"The errors of panel's champion, as shares of Lee-Carter's:\n{pd.DataFrame(errors).round(3)}")


if __name__ == "__main__":
    main()
