"""Time the reading of a folder of HMD countries and of ten copies of it, and fail if a target is missed.

Usage: python scripts/benchmarks/readers.py FOLDER
"""

import argparse
import resource
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from mortality_models import read_data

TARGET_SECONDS = 3
COPIES = 10
TARGET_GROWTH = 12


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def read_once(folder: Path) -> tuple[float, float, float, float]:
    """Series, CPU seconds, wall seconds, and the growth of the peak memory beyond what the imports took."""
    memory, cpu, wall = peak_megabytes(), time.process_time(), time.perf_counter()
    data = read_data(folder)
    return len(data.series), time.process_time() - cpu, time.perf_counter() - wall, peak_megabytes() - memory


def measure(label: str, folder: Path, repeats: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_processes:
        runs = list(fresh_processes.map(read_once, [folder] * repeats))
    series, cpu, wall, memory = map(median, zip(*runs, strict=True))
    size = sum(file.stat().st_size for file in folder.rglob("*.txt")) / 1e6
    print(f"{label:<10}{size:>10.0f}{series:>8.0f}{cpu:>8.2f}{wall:>8.2f}{memory:>11.0f}")
    return cpu, memory


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds <CODE>/Deaths_1x1.txt and <CODE>/Exposures_1x1.txt")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'data':<10}{'files, MB':>10}{'series':>8}{'CPU s':>8}{'wall s':>8}{'memory, MB':>11}")
    seconds, memory = measure("once", arguments.folder, arguments.repeats)
    with tempfile.TemporaryDirectory() as scratch:
        for country in filter(Path.is_dir, arguments.folder.iterdir()):
            for copy in range(COPIES):
                shutil.copytree(country, Path(scratch, f"{country.name}{copy}"), copy_function=shutil.copyfile)
        more_seconds, more_memory = measure(f"{COPIES} times", Path(scratch), arguments.repeats)
    growth = more_seconds / seconds, more_memory / memory
    print(f"Time grows {growth[0]:.1f} times and memory {growth[1]:.1f} times.")
    met = seconds < TARGET_SECONDS and max(growth) <= TARGET_GROWTH
    print(f"Targets (under {TARGET_SECONDS} s, growth at most {TARGET_GROWTH} times): {'met' if met else 'missed'}")
    return not met


if __name__ == "__main__":
    sys.exit(main())
