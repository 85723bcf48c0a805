"""Backtest forecasts as one Parquet table: what a trial stores, and what the ensemble and the figures read back."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.uncertainty import Spread


def to_parquet(data: MortalityData, forecasts: Sequence[FoldForecast]) -> bytes:
    """Every trial writes one, so it goes straight to Arrow, which is quicker than through pandas."""
    table, stored = pa.concat_tables(_table(data, forecast) for forecast in forecasts), io.BytesIO()
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    pq.write_table(table, stored, use_dictionary=repetitive, write_statistics=False)
    return stored.getvalue()


def _table(data: MortalityData, forecast: FoldForecast) -> pa.Table:
    future = forecast.fold.future(data)

    def column(values: Array | int) -> Array:
        return np.broadcast_to(values, future.shape).transpose(0, 2, 1).ravel()

    series = column(np.arange(len(future.series))[:, None, None])
    return pa.table(
        {
            "origin": column(forecast.fold.origin(data)),
            "population": pa.array([own.population for own in future.series]).take(series),
            "sex": pa.array([own.sex for own in future.series]).take(series),
            "year": column(future.years),
            "age": column(future.ages[:, None]),
            "rate": column(np.exp(forecast.log_rates)),
            **{f"spread_{name}": column(values) for name, values in forecast.spread._asdict().items()},
            "n_parameters": column(forecast.n_parameters),
        }
    )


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
