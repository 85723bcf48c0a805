"""Time the likelihood models on English and Welsh males aged 55-89, and fail if one misses its target.

Usage: python scripts/benchmarks/likelihood.py england-wales-males.csv
"""

import argparse
import sys
import time
from statistics import median

from threadpoolctl import threadpool_limits

from mortality_models import Model, MortalityData, create_model, read_data

TARGET_SECONDS = {"lee_carter": 1, "cbd": 1, "apc": 1, "renshaw_haberman": 5, "m7": 1, "plat": 1}
REPEATS = 5


def cpu_seconds(model: Model, data: MortalityData) -> float:
    start = time.process_time()
    model.fit(data)
    return time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="the deaths and exposures")
    data = read_data(parser.parse_args().source, ages="55-89")
    print(f"{'model':<18}{'parameters':>11}{'AIC':>10}{'BIC':>10}{'seconds':>9}{'target':>8}")
    missed = []
    for name, target in TARGET_SECONDS.items():
        model = create_model(name, link="logit", clip=3, **({"method": "poisson"} if name == "lee_carter" else {}))
        fit = model.fit(data)
        with threadpool_limits(1):
            seconds = median(cpu_seconds(model, data) for _ in range(REPEATS))
        aic, bic = fit.criteria["fit_aic"], fit.criteria["fit_bic"]
        print(f"{name:<18}{fit.n_parameters:>11}{aic:>10.1f}{bic:>10.1f}{seconds:>9.3f}{target:>8}")
        if seconds >= target or not fit.estimate.converged:
            missed.append(name)
    if missed:
        print(f"Too slow or not converged: {', '.join(missed)}", file=sys.stderr)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
