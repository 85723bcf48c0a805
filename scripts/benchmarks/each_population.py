"""The time of `sweep --each-population`, beside that of one sweep for each country, and whether they find the same.

    python scripts/benchmarks/each_population.py HMD_FOLDER [--experiment quickstart]

Run it on a machine that does nothing else.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from accuracy import mortality

import mortality_models as mm


def scores(experiment: str, store: Path) -> list[float]:
    board = mm.leaderboard(experiment, store=store)
    return [own[board.attrs["objective"]] for part in ("validation", "test") for own in board[part] if own]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("--experiment", default="quickstart")
    arguments = parser.parse_args()
    name, populations = arguments.experiment, mm.read_data(arguments.source).populations

    def seconds(store: Path, *flags: str) -> float:
        started = time.perf_counter()
        print(mortality("sweep", name, "--data", arguments.source, "--workers", 2, "--store", store, *flags))
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as scratch:
        together = seconds(store := Path(scratch, "set"), "--each-population")
        apart = sum(seconds(Path(scratch, one), "--population", one) for one in populations)
        pairs = [(scores(f"{name}-{one}", store), scores(name, Path(scratch, one))) for one in populations]
    print(f"{len(populations)} sweeps: {apart:.0f} s. As a set: {together:.0f} s, or {together / apart:.0%} of that.")
    same = sum(len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-9, atol=0) for ours, theirs in pairs)
    print(f"The leaderboards' scores are the same for {same} of them.")


if __name__ == "__main__":
    main()
