"""Does TPE find better networks than random search does in as many trials?

    python scripts/benchmarks/samplers.py COUNTRY_FOLDER [--families lstm deep_wide] [--trials 16]

Each sampler searches a family's shipped space with five seeds, without the space's `start` trials and without pruning.
The first trial of both is the defaults.
Training has the same seed throughout. To be quick there is one fold, the ten years up to 2009, on ages 50-89.
"""

import argparse
import statistics
from pathlib import Path

from mortality_models.search.experiment import Sampler, load_experiment
from mortality_models.search.jobs import Job, run_job
from mortality_models.search.prepared import PreparedSweep
from mortality_models.search.study import Study
from mortality_models.tracking.records import Trial

SEEDS, OBJECTIVE = range(5), "balanced_deviance"


def best_error(prepared: PreparedSweep, family: str, sampler: Sampler, seed: int, known: dict[str, Trial]) -> float:
    """`known` holds the trials so far: with one seed the two samplers start with the same draws."""
    options, past = prepared.experiment.search[family], prepared.folds[0].past(prepared.data)
    space = options.searched.model_copy(update={"start": []})
    study = Study(family, space, options.trials, past, OBJECTIVE, seed, sampler=sampler)
    while asked := study.ask():
        key = asked[0].settings_key
        known[key] = known.get(key) or run_job(Job(asked[0], time_limit=0), prepared.workload, "cpu").trial
        study.tell(known[key].in_place_of(asked[0]))
    return min(trial.validation[OBJECTIVE] for trial in study.trials if trial.state == "complete")


def main() -> None:
    import torch

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("--families", nargs="+", default=["lstm", "deep_wide"])
    parser.add_argument("--trials", type=int, default=16)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    keys = {"name": "samplers", "objective": OBJECTIVE, "backtest": {"folds": 1, "test_years": 0}}
    keys |= {"data": {"source": str(arguments.source), "years": "1970-2009", "ages": "50-89"}}
    keys |= {"search": {family: {"trials": arguments.trials} for family in arguments.families}}
    prepared = PreparedSweep.of(load_experiment(keys))
    print(f"The best {OBJECTIVE} of {arguments.trials} trials, as a share of Lee-Carter's")
    for family in arguments.families:
        known: dict[str, Trial] = {}
        for sampler in ("tpe", "random"):
            errors = [best_error(prepared, family, sampler, seed, known) for seed in SEEDS]
            shares = [error / prepared.workload.lee_carter_error for error in errors]
            each = ", ".join(f"{share:.3f}" for share in shares)
            print(f"{family:10} {sampler:7} median {statistics.median(shares):.3f} ({each})", flush=True)


if __name__ == "__main__":
    main()
