"""Whether two models' errors in the same years differ by more than chance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, variance
from typing import TYPE_CHECKING

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.metrics import OBJECTIVES

if TYPE_CHECKING:
    from mortality_models.evaluation.backtest import BacktestResult
    from mortality_models.evaluation.scores import Scores

SIGNIFICANCE = 0.05
# Shares of the smaller error. A gap within the first is a tie whatever a test says, and one beyond the second never is.
SMALL_GAP, LARGE_GAP = 0.05, 0.2
# Between those, the row that is behind must also win this share of the years.
FEWEST_WINS = 0.2
_CLEAR_SIGNIFICANCE = 0.01
YearlyErrors = Iterable[tuple[int, float]]


@dataclass(frozen=True)
class Comparison:
    """A negative difference or statistic favours the first. P-values are two-sided, and None with too few years."""

    years: int
    first_wins: int
    second_wins: int
    mean_difference: float
    t_statistic: float | None
    t_p_value: float | None
    dm_statistic: float | None
    dm_p_value: float | None
    # The first's error less the second's, as a share of the smaller.
    relative_difference: float = 0.0
    # Welch's test on each seed's error, where either was scored on several seeds.
    seed_statistic: float | None = None
    seed_p_value: float | None = None
    # Whether either is random and was scored on one seed, so that its luck is unknown.
    rests_on_one_seed: bool = False

    @property
    def tied(self) -> bool:
        """Whether the gap is too small to matter, or is modest and could well be chance.

        A test alone would not do. Errors that grow with the horizon vary so much that it passes a model with thrice
        the error, and two similar models differ so steadily that it parts them over 1%.
        """
        gap = abs(self.relative_difference)
        if gap <= SMALL_GAP or gap > LARGE_GAP:
            return gap <= SMALL_GAP
        wins_of_the_worse = self.first_wins if self.relative_difference > 0 else self.second_wins
        return self.may_be_seed_luck or (not self.differs_by_year and wins_of_the_worse >= FEWEST_WINS * self.years)

    @property
    def differs_by_year(self) -> bool:
        return self.dm_p_value is not None and self.dm_p_value < SIGNIFICANCE

    @property
    def may_be_seed_luck(self) -> bool:
        return self.seed_p_value is not None and self.seed_p_value >= SIGNIFICANCE

    @property
    def is_clear(self) -> bool:
        """Whether the gap is large enough to matter, and neither the years' luck nor the seeds' explains it."""
        return not (self.tied or self.may_be_seed_luck or self.rests_on_one_seed) and self.differs_by_year

    @property
    def first_is_clearly_better(self) -> bool:
        """More than not being tied: a large gap, or one that a test confirms at the 1% level."""
        p_value = self.t_p_value if self.dm_p_value is None else self.dm_p_value
        is_confirmed = p_value is not None and p_value < _CLEAR_SIGNIFICANCE
        return -self.relative_difference > (SMALL_GAP if is_confirmed else LARGE_GAP) and not self.may_be_seed_luck


def compare(first: "BacktestResult", second: "BacktestResult", metric: str = "mse_log") -> Comparison:
    """The paired t and Diebold-Mariano tests on the yearly validation errors of two backtests.

    Args:
        first: What `backtest` gave for one model.
        second: The same for another, on the same data and with the same plan.
        metric: The error to compare.

    Example:
        >>> data = read_data("us", years="1950-", ages="0-99")
        >>> plain, recent = (backtest(create_model("lee_carter", window=years), data) for years in (None, 30))
        >>> compare(recent, plain, "balanced_deviance").tied
    """
    if metric not in OBJECTIVES:
        raise InputError(f"Models cannot be compared by '{metric}'. {suggest(metric, OBJECTIVES)}")
    ours, theirs = first.validation, second.validation
    if (list(ours.by_year), list(ours.by_horizon)) != (list(theirs.by_year), list(theirs.by_horizon)):
        raise InputError("The two backtests have different folds. Run both on the same data with the same plan.")
    if metric not in ours.overall:
        raise InputError(f"{metric} is not defined for this data. Choose another, such as mse_log.")
    steps = max(ours.by_horizon) // int(np.gcd.reduce(list(ours.by_horizon)))
    errors = ours.overall[yearly_metric(metric)], theirs.overall[yearly_metric(metric)]
    return paired_tests(yearly_errors(ours, metric), yearly_errors(theirs, metric), steps, errors)


def yearly_metric(objective: str) -> str:
    """An information criterion belongs to a whole fit, so its years are compared by the error inside it."""
    return "mse_log" if objective in ("aic", "bic") else objective


def yearly_errors(scores: "Scores", objective: str) -> list[tuple[int, float]]:
    metric = yearly_metric(objective)
    return [(year, found[metric]) for year, found in scores.by_year.items() if metric in found]


def paired_tests(
    first: YearlyErrors, second: YearlyErrors, horizon_steps: int, errors: tuple[float, float] | None = None
) -> Comparison:
    """`errors` are the two overall scores, which a reader sees. Without them: the means of the yearly ones."""
    ours, theirs = dict(first), dict(second)
    years = np.array(sorted(ours.keys() & theirs.keys()), dtype=int)
    differences = np.array([ours[year] - theirs[year] for year in years])
    one, other = errors or (fmean(ours.values() or [0]), fmean(theirs.values() or [0]))
    return Comparison(
        len(years),
        int((differences < 0).sum()),
        int((differences > 0).sum()),
        float(differences.mean()) if len(years) else 0.0,
        # With a horizon of one step, the corrected Diebold-Mariano test is exactly the paired t test.
        *_diebold_mariano(years, differences, 1),
        *_diebold_mariano(years, differences, horizon_steps),
        relative_difference=(one - other) / max(min(one, other), 1e-30),
    )


def welch_test(first: Sequence[float], second: Sequence[float]) -> tuple[float | None, float | None]:
    """The statistic and p-value for two lists of errors. A list of one has no spread. None if neither has any."""
    from scipy.special import stdtr

    spreads = [(variance(own) / len(own), len(own) - 1) for own in (first, second) if len(own) > 1]
    if not (total := sum(spread for spread, _ in spreads)):
        return None, None
    statistic = (fmean(first) - fmean(second)) / np.sqrt(total)
    freedom = 1 / sum((spread / total) ** 2 / own for spread, own in spreads)
    return float(statistic), float(2 * stdtr(freedom, -abs(statistic)))


def _diebold_mariano(years: Array, differences: Array, horizon: int) -> tuple[float | None, float | None]:
    """The statistic with Harvey, Leybourne and Newbold's correction for small samples, and its p-value."""
    from scipy.special import stdtr

    n = len(differences)
    if n <= horizon:
        return None, None
    if not differences.any():
        return 0.0, 1.0
    correction = np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    # The floor keeps the statistic finite when the difference is the same in every year.
    spread = max(_long_run_variance(years, differences, horizon), (1e-12 * differences.mean()) ** 2)
    statistic = correction * differences.mean() / np.sqrt(spread / n)
    return float(statistic), float(2 * stdtr(n - 1, -abs(statistic)))


def _long_run_variance(years: Array, differences: Array, horizon: int) -> float:
    """Errors less than a horizon apart share shocks, so their covariances count. Missing years keep their distance.

    In few years the plain sum can be near zero or negative. Bartlett's tapered sum cannot, and is its floor.
    """
    lags = np.abs(years[:, None] - years) // np.gcd.reduce(np.diff(years))
    centred = differences - differences.mean()
    plain, tapered = lags < horizon, (1 - lags / horizon).clip(min=0)
    return float(max(centred @ plain @ centred, centred @ tapered @ centred)) / len(years)
