"""One metric of a backtest, by population, sex, horizon or age."""

import numpy as np

from mortality_models.evaluation.scores import Scores

DIMENSIONS = ("population", "sex", "horizon", "age")


def breakdown(scores: Scores, dimension: str, metric: str) -> dict[str, float]:
    """By the name of each group whose cells define the metric."""
    if dimension in ("horizon", "age"):
        groups = getattr(scores, f"by_{dimension}")
    else:
        groups = scores._by(lambda data: np.array([getattr(series, dimension) for series in data.series])[:, None])
    return {str(group): found[metric] for group, found in groups.items() if metric in found}
