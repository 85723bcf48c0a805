"""A fit and its forecast as the tables that commands write."""

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import long_frame
from mortality_models.models.fit import Fit
from mortality_models.models.forecast import Forecast


def fitted_table(fit: Fit, forecast: Forecast | None = None) -> pd.DataFrame:
    """The fitted rates, which have no bounds, followed by the forecast."""
    data, unknown = fit.data, np.full(fit.data.shape, np.nan)
    kind = np.full(data.shape, "fitted", dtype=object)
    fitted = long_frame(
        data.series, data.ages, data.years, kind=kind, rate=fit.fitted_rates, lower=unknown, upper=unknown
    ).dropna(subset="rate")
    return pd.concat([fitted, *([forecast.to_frame()] if forecast else [])], ignore_index=True)


def wide_table(forecast: Forecast) -> pd.DataFrame:
    """Ages down and years across: for each series a block of rates, then one of each bound."""
    blocks = {"rate": forecast.rates, "lower": forecast.lower, "upper": forecast.upper}
    keys = [(*series, name, age) for series in forecast.series for name in blocks for age in forecast.ages]
    values = np.stack(list(blocks.values()), axis=1).reshape(len(keys), -1)
    labels = pd.DataFrame(keys, columns=["population", "sex", "value", "age"])
    return pd.concat([labels, pd.DataFrame(values, columns=forecast.years.tolist())], axis=1)
