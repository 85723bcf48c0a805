"""How often does the leaderboard's `=` mark a row that is truly as good as another, and one that is truly worse?

    python scripts/benchmarks/ties.py

Two models forecast three folds of ten years, five apart. Rates move as random walks in several independent groups of
ages or populations, and are observed with noise. Each model also misjudges each group's level and pace in each fold.
"""

import numpy as np

from mortality_models.evaluation.comparison import SIGNIFICANCE, Comparison, paired_tests

PAIRS, HORIZON, ORIGINS = 2000, 10, (0, 5, 10)
# Shares of the better model's expected error. Sampling noise makes up the rest.
WALK, OWN_ERROR = 0.35, 0.15
GROUPS = {"one country": 8, "twelve countries": 48}
RATIOS = (1, 1.1, 1.25, 1.5, 2.5)


def simulated_pair(groups: int, ratio: float, random: np.random.Generator) -> Comparison:
    ahead = np.arange(1, HORIZON + 1)
    years = np.add.outer(ORIGINS, ahead)
    walks = random.normal(0, np.sqrt(WALK / ahead.mean()), (groups, years.max() + 1)).cumsum(axis=1)
    surprises = walks[:, years] - walks[:, ORIGINS, None]
    yearly, overall = [], []
    for own in (OWN_ERROR, OWN_ERROR + ratio - 1):
        level, pace = random.normal(0, np.sqrt(own / 2), (2, groups, len(ORIGINS), 1))
        errors = ((surprises + level + pace * ahead / np.sqrt(np.mean(ahead**2))) ** 2).mean(axis=0)
        errors += 1 - WALK - OWN_ERROR
        yearly.append([(year, errors[years == year].mean()) for year in np.unique(years).tolist()])
        overall.append(errors.mean())
    return paired_tests(*yearly, HORIZON, (overall[0], overall[1]))


def main() -> None:
    random = np.random.default_rng(0)
    print(f"The share of {PAIRS} pairs that are marked, by the true ratio of their errors")
    print(f"{'':40}", *(f"{ratio:5}" for ratio in RATIOS))
    for name, groups in GROUPS.items():
        results = [[simulated_pair(groups, ratio, random) for _ in range(PAIRS)] for ratio in RATIOS]
        rules = {
            "the rule": lambda result: result.tied,
            "a clear difference": lambda result: result.is_clear,
            "Diebold-Mariano alone": lambda result: result.dm_p_value >= SIGNIFICANCE,
        }
        for rule, marks in rules.items():
            print(f"{name + ', ' + rule:40}", *(f"{np.mean([marks(one) for one in found]):5.0%}" for found in results))


if __name__ == "__main__":
    main()
