"""How often does an annuity's real one-year revision exceed the model's one-sided 95% bound?

    python scripts/benchmarks/capital.py HMD_FOLDER [--origins 1990-2018] [--out FILE.csv]

At each origin `local_trend` is fitted to one country's ages 40-99 from 1950 with `shocks: auto`, and is calibrated and
put on the default basis as a champion is. The real revision is found as `mortality risk` finds a simulated one: the
annuity at 65 is valued again on the next year's observed rates, and then on a refit with that year.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_models import BacktestPlan, MortalityData, create_model, read_data
from mortality_models.data.log_rates import fill, log_rates
from mortality_models.data.spec import in_range
from mortality_models.evaluation.backtest import calibrated, fit_folds, forecast_fold
from mortality_models.life_tables.risk.annuitants import Annuitants
from mortality_models.life_tables.risk.capital import FEWEST_REFITS
from mortality_models.life_tables.risk.one_year import revaluations, value_at_risk

MODEL, AGE, INTEREST, YEARS = create_model("local_trend"), 65, 0.03, 4000
LAST_CALM_ORIGIN = 2018


def revisions(known: MortalityData) -> Iterator[dict[str, object]]:
    """Of the last year of `known`, for each sex."""
    past = known.take(years=slice(-1))
    folds = BacktestPlan(test_years=0).validation_folds(past)
    forecasts = list(map(forecast_fold, fit_folds(MODEL, past, folds, seed=0), folds))
    fit = calibrated(MODEL.fit(past), past, forecasts).steadied()
    annuitants = Annuitants(fit, [AGE], INTEREST)
    real = annuitants.after(fill(log_rates(known))[..., -1], fit.refit(known)) / annuitants.values(
        annuitants.lives.rates
    )
    summaries, values = revaluations(annuitants, YEARS, FEWEST_REFITS, past.last_year, lambda *_: None)
    for number, series in enumerate(known.series):
        risk = value_at_risk(summaries[:, number, 0], values[:, number, 0], np.random.default_rng(0))
        figures = {"revision": real[number, 0] - 1, "bound": risk.capital_95, "capital": risk.capital}
        yield series._asdict() | {"origin": past.last_year} | figures


def summary(rows: pd.DataFrame) -> dict[str, float]:
    return {
        "cases": len(rows),
        "above the 95% bound": (rows["revision"] > rows["bound"]).sum(),
        "share": (rows["revision"] > rows["bound"]).mean(),
        "above the capital": (rows["revision"] > rows["capital"]).sum(),
        "mean bound": rows["bound"].mean(),
        "mean revision": rows["revision"].mean(),
        "its standard deviation": rows["revision"].std(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--origins", default="1990-")
    parser.add_argument("--out")
    asked = parser.parse_args()
    data = read_data(asked.folder, years="1950-", ages="40-99", sexes=["female", "male"], shocks="auto")
    found = []
    for name in data.populations:
        country = data.take([one.population == name for one in data.series]).trimmed_years()
        for end in np.flatnonzero(in_range(asked.origins, country.years, country.years)[:-1]):
            found += revisions(country.take(years=slice(end + 2)))
    table = pd.DataFrame(found)
    if asked.out:
        table.to_csv(asked.out, index=False)
    parts = table.groupby(table["origin"] > LAST_CALM_ORIGIN)
    rows = {f"{own['origin'].min()}-{own['origin'].max()}": summary(own) for _, own in parts}
    print(pd.DataFrame(rows).round(4).to_string())


if __name__ == "__main__":
    main()
