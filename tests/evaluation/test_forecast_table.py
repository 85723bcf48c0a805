import io

import numpy as np
import pandas as pd

from mortality_models import BacktestPlan, create_model, read_data
from mortality_models.evaluation.backtest import fit_fold, forecast_fold
from mortality_models.evaluation.forecast_table import from_parquet, to_parquet


def test_stored_forecasts_are_labelled_and_read_back_equal():
    data, model = read_data("us", years="1950-", ages="60-69"), create_model("lee_carter")
    forecasts = [forecast_fold(fit_fold(model, data, f, seed=0), f) for f in BacktestPlan().validation_folds(data)]
    stored = to_parquet(data, forecasts)

    table = pd.read_parquet(io.BytesIO(stored)).set_index(["origin", "sex", "year", "age"])
    assert table.loc[(1982, "male", 1985, 64), "rate"] == np.exp(forecasts[1].log_rates[1, 4, 2])
    for written, read in zip(forecasts, from_parquet(data, stored), strict=True):
        assert (read.fold, read.n_parameters) == (written.fold, written.n_parameters)
        np.testing.assert_allclose(read.log_rates, written.log_rates)
        np.testing.assert_array_equal(read.spread.trend, written.spread.trend)
