"""The native long table, which reads back as the same data."""

import numpy as np
import pandas as pd

from mortality_models.data.amounts import as_given, weightings_of
from mortality_models.data.mortality_data import MortalityData, long_frame
from mortality_models.data.probabilities import GivenProbabilities
from mortality_models.data.readers.lexicon.years import implied_step

_KEYS = ["population", "sex", "year", "age"]
_BY_AMOUNTS = {"deaths": "deaths_amount", "exposure": "exposure_amount", "rate": "rate_amount", "q": "qx_amount"}


def native_table(data: MortalityData) -> pd.DataFrame:
    """With `q` if the source gave probabilities, and `year_step` where the years alone would mislead.

    Amounts are in the source's currency, and stand beside any lives.
    """
    table, *others = (_of_weighting(as_given(data, weighting)) for weighting in weightings_of(data))
    for other in others:
        table = table.merge(other, how="outer", on=[*_KEYS, "age_width"], sort=True)
    if implied_step(table["year"].unique().tolist()) != data.year_step:
        table["year_step"] = data.year_step
    return table


def _of_weighting(data: MortalityData) -> pd.DataFrame:
    table = data.to_frame()
    if data.probabilities:
        given = _probabilities(data, data.probabilities)
        table = table.merge(given, how="outer", on=[*_KEYS, "age_width"], sort=True) if len(given) else table
    return table.rename(columns=_BY_AMOUNTS) if data.weighting == "amounts" else table


def _probabilities(data: MortalityData, given: GivenProbabilities) -> pd.DataFrame:
    """Those of the data's cells, and the q of 1 in the age that closes the table."""
    widths = np.broadcast_to(data.age_widths[:, None], data.shape)
    parts = [long_frame(data.series, data.ages, data.years, age_width=widths, q=given.of_cells(data))]
    closing = given.closing_widths(data)[:, None, None]
    if (closes := ~np.isnan(closing) & data.usable_years[:, None]).any():
        top = (data.ages + data.age_widths)[-1:].astype(int)
        columns = {"age_width": np.broadcast_to(closing, closes.shape), "q": np.where(closes, 1, np.nan)}
        parts.append(long_frame(data.series, top, data.years, **columns))
    rows = pd.concat(parts).dropna(subset="q")
    return rows.assign(age_width=rows["age_width"].replace(np.inf, np.nan).astype("Int64"))
