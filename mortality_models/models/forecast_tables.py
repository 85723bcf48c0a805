"""A fit and its forecast as the tables that commands write."""

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array, MortalityData, long_frame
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


def paths_table(data: MortalityData, rates: Array, *, wide: bool = False) -> pd.DataFrame:
    """Simulated futures of `data`: a row for each rate, or a column for each year."""
    paths, years = len(rates), data.years[-1] + data.year_step * np.arange(1, rates.shape[-1] + 1)
    # Categories keep millions of labels small.
    keys = long_frame(data.series, data.ages, years[:1] if wide else years)
    keys = keys.astype({"population": "category", "sex": "category"})
    table = pd.concat([keys] * paths, ignore_index=True)
    table.insert(0, "path", np.repeat(np.arange(1, paths + 1), len(keys)))
    if not wide:
        return table.assign(rate=rates.swapaxes(-1, -2).ravel())
    by_year = pd.DataFrame(rates.reshape(len(table), -1), columns=years.tolist())
    return pd.concat([table.drop(columns="year"), by_year], axis=1)
