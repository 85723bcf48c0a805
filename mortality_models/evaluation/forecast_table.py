"""Backtest forecasts as one Parquet table: what a trial stores, and what the ensemble and the figures read back."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array, MortalityData, long_frame
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.uncertainty import Spread


def to_parquet(data: MortalityData, forecasts: Sequence[FoldForecast]) -> bytes:
    tables = []
    for forecast in forecasts:
        future = forecast.fold.future(data)
        spread = {f"spread_{name}": np.broadcast_to(v, future.shape) for name, v in forecast.spread._asdict().items()}
        table = long_frame(future.series, future.ages, future.years, rate=np.exp(forecast.log_rates), **spread)
        table.insert(0, "origin", forecast.fold.origin(data))
        table["n_parameters"] = forecast.n_parameters
        tables.append(table)
    return pd.concat(tables).to_parquet(index=False)


def from_parquet(data: MortalityData, stored: bytes) -> list[FoldForecast]:
    forecasts = []
    for origin, table in pd.read_parquet(io.BytesIO(stored)).groupby("origin"):
        steps = table["year"].nunique()

        def cells(column: str, table: pd.DataFrame = table, steps: int = steps) -> Array:
            return table[column].to_numpy().reshape(-1, steps, len(data.ages)).transpose(0, 2, 1)

        fold = Fold(int(np.searchsorted(data.years, origin + 1)), steps)
        spread = Spread(*(cells(f"spread_{name}") for name in Spread._fields))
        forecasts.append(FoldForecast(fold, np.log(cells("rate")), spread, int(table["n_parameters"].iloc[0])))
    return forecasts
