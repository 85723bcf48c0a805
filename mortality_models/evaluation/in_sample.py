"""How closely a fit follows the data that it was given."""

import numpy as np

from mortality_models.evaluation.scores import Metrics, Prediction, Scores
from mortality_models.models.fit import Fit


def in_sample_errors(fit: Fit) -> Metrics:
    """The point metrics of the fitted rates. `aic` and `bic` are left to backtests."""
    rates = fit.fitted_rates
    scores = Scores([Prediction(fit.data.hide(np.isnan(rates)), rates, fit.n_parameters)])
    return {name: value for name, value in scores.overall.items() if name not in ("aic", "bic")}
