"""How often does the 90% model confidence set of `mortality table` hold a row that is truly the best?

    python scripts/benchmarks/mcs.py [TABLES]

Six models forecast rates that move as random walks, in several independent groups of ages or populations, and that are
observed with noise. Each model also misjudges each group's level and pace, and half of that mistake lasts from fold to
fold. Equally good models are the hardest case, as each of them is a best one that the set may lose.
"""

import sys

import numpy as np

from mortality_models.evaluation.confidence_set import in_set, p_values

# The origins of the forecasts, and their horizon.
PLANS = {
    "6 test years": ((0,), 6),
    "10 test years": ((0,), 10),
    "3 folds of 5, 15 years": ((0, 5, 10), 5),
    "3 folds of 10, 20 years": ((0, 5, 10), 10),
    "6 folds of 10, 35 years": (range(0, 30, 5), 10),
    "10 folds of 1, 10 years": (range(10), 1),
}
# The independent groups, and the share of a model's own error that is in the level, which no year reveals as chance.
CASES = {"one country": (8, 0.5), "twelve": (48, 0.5), "steady mistakes": (8, 0.9)}
# Shares of the best model's expected error. Sampling noise makes up the rest.
WALK, OWN_ERROR = 0.35, 0.15
EQUAL, UNEQUAL = np.ones(6), np.array([1, 1.05, 1.1, 1.25, 1.5, 2.5])
RESAMPLES = 200


def yearly_errors(
    origins: np.ndarray, horizon: int, case: tuple[int, float], ratios: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Shaped (year, model). `ratios` are the models' expected errors."""
    (groups, steady), ahead = case, np.arange(1, horizon + 1)
    years = np.add.outer(origins, ahead)
    walks = random.normal(0, np.sqrt(WALK / ahead.mean()), (groups, years.max() + 1)).cumsum(axis=1)
    noise = random.normal(0, np.sqrt(1 - WALK - OWN_ERROR), walks.shape)
    surprises = (walks + noise)[:, years] - walks[:, origins, None]
    lasting, passing = (random.normal(size=(2, len(ratios), groups, folds, 1)) for folds in (1, len(origins)))
    variances = np.outer([steady, 1 - steady], OWN_ERROR + ratios - 1)
    level, pace = (lasting + passing) * np.sqrt(variances / 2)[..., None, None, None]
    errors = ((surprises + level + pace * ahead / np.sqrt(np.mean(ahead**2))) ** 2).mean(axis=1)
    return np.array([errors[:, years == year].mean(axis=1) for year in np.unique(years)])


def main(tables: int) -> None:
    random = np.random.default_rng(0)

    def in_the_set(errors: list[np.ndarray], horizon: int, corrected: bool = True) -> np.ndarray:
        """For each model, the share of the tables."""
        found = [p_values(one, horizon, resamples=RESAMPLES, corrected=corrected) for one in errors]
        return in_set(np.array(found)).mean(axis=0)

    print(f"The share of {tables} tables in which the set holds a model")
    print(f"{'':42}{'Equal, not widened':>20}{'Equal':>8}   By true error:", *UNEQUAL)
    for plan, (origins, horizon) in PLANS.items():
        for name, case in CASES.items():
            equal, unequal = (
                [yearly_errors(np.array(origins), horizon, case, ratios, random) for _ in range(tables)]
                for ratios in (EQUAL, UNEQUAL)
            )
            plain, widened = (in_the_set(equal, horizon, corrected).mean() for corrected in (False, True))
            shares = (f"{share:4.0%}" for share in in_the_set(unequal, horizon))
            print(f"{plan + ', ' + name:42}{plain:20.0%}{widened:8.0%}{'':16}", *shares, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
