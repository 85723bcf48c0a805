"""How often does a leaderboard call a tuning gain clear, when the settings differ in nothing but their seeds' luck?

    python scripts/benchmarks/seed_luck.py

A family has twelve trials, of which one is its defaults. Their errors in twenty validation years are the same, but for
a factor that each pair of settings and seed draws: one part for all years, and a smaller one for each year. The
finalists, their repeats and the verdict come from the code that a sweep runs.
"""

from dataclasses import replace

import numpy as np

from mortality_models.search.repeats import Repeats, fresh_seeds, mean_validation
from mortality_models.tracking import leaderboard, ranking
from mortality_models.tracking.records import Trial

SWEEPS, TRIALS, YEARS, METRIC = 2000, 12, 20, "mse_log"
TAGS = {"experiment": "luck", "objective": METRIC, "horizon_steps": "10"}
# The standard deviation of one setting's score over seeds, as a share of it.
SPREADS = (0.02, 0.06, 0.15)


def scored(trial: Trial, usual: np.ndarray, spread: float, random: np.random.Generator) -> Trial:
    errors = usual * np.exp(spread * (random.normal() + random.normal(0, 0.5, YEARS)))
    scores = {"validation": {METRIC: errors.mean()}, "yearly_errors": list(enumerate(errors))}
    return replace(trial, state="complete", is_random=True, **scores)


def sweep(repeats: int, spread: float, true_gain: float, random: np.random.Generator) -> tuple[float, bool, bool]:
    """The gain that is shown, whether it is called clear, and whether the years alone would have called it so."""
    years = np.exp(random.normal(0, 0.3, YEARS))
    usual = [years * (1 - true_gain * bool(number)) for number in range(TRIALS)]
    trials = [scored(Trial("net", n, "lstm", {"n": n}), usual[n], spread, random) for n in range(TRIALS)]
    again = Repeats(fresh_seeds(0, repeats), METRIC)
    for finalist in again.due(trials, trials[0]):
        begun = again.begin(finalist)
        again.tell(mean_validation([scored(begun, usual[begun.number], spread, random) for _ in begun.seeds], METRIC))
    every, defaults = [*trials, *again.ended.values()], again.standing_for(trials[0])
    (winner,) = ranking.winners(every, METRIC)
    (row,) = leaderboard.build(every, TAGS, defaults={winner.name: defaults}).rows
    return row.tuning_gain, row.tuning_within_chance is False, not ranking.compared(winner, defaults, TAGS).tied


def main() -> None:
    random = np.random.default_rng(0)
    print(f"Of {SWEEPS} sweeps, by the spread over seeds: the share with a clear gain (and the mean gain shown)")
    print(f"{'':52}", *(f"{spread:12.0%}" for spread in SPREADS))
    cases = [
        ("Equal settings, one seed, judged by the years alone", 1, 0, 2),
        ("Equal settings, 3 repeats", 3, 0, 1),
        ("Equal settings, 5 repeats", 5, 0, 1),
        ("A true gain of 20%, 3 repeats", 3, 0.2, 1),
        ("A true gain of 20%, 5 repeats", 5, 0.2, 1),
    ]
    for name, repeats, true_gain, verdict in cases:
        means = (np.mean([sweep(repeats, one, true_gain, random) for _ in range(SWEEPS)], axis=0) for one in SPREADS)
        print(f"{name:52}", *(f"{own[verdict]:6.1%} ({own[0]:3.0%})" for own in means), flush=True)


if __name__ == "__main__":
    main()
