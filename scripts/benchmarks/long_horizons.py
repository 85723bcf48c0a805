"""How wide are the 95% bands of life expectancy 60 years ahead, and how did those of the past hold?

    python scripts/benchmarks/long_horizons.py HMD_FOLDER [MODEL]... [--champion] [--only CODE,CODE]

Each country is fitted alone from 1950, on ages 0-99 of both sexes. `a+b` is the ensemble of a and b, and `arima` and
`polynomial` have the first settings of their search spaces. --champion treats a fit as a sweep treats its winner: it is
calibrated on three folds of ten years, and put on the default basis.
"""

import argparse

import numpy as np
import pandas as pd

from mortality_models import BacktestPlan, Fit, MortalityData, create_model, read_data
from mortality_models.data.life_table import life_expectancies
from mortality_models.evaluation.backtest import calibrated, fit_fold, forecast_fold

ORIGINS, LAST, PATHS = (1979, 1989, 1999), 2019, 400
RECENT = {"window": 30, "jump_off": "smoothed"}
SEARCHED = {
    "arima": ("lee_carter", RECENT | {"index": "arima", "index.p": 0, "index.d": 1, "index.q": 1, "index.drift": True}),
    "polynomial": ("polynomial", RECENT | {"age_degree": 12, "year_degree": 3, "extrapolation": "drift"}),
}


def fitted(names: str, past: MortalityData, champion: bool) -> Fit:
    members = [dict(zip(("model", "params"), SEARCHED.get(name, (name, {})), strict=True)) for name in names.split("+")]
    only = create_model(members[0]["model"], **members[0]["params"])
    model = create_model("ensemble", members=members) if len(members) > 1 else only
    fit = model.fit(past)
    if not champion:
        return fit
    folds = BacktestPlan(folds=3 if len(past.years) >= 30 else 1, test_years=0).validation_folds(past)
    fit = calibrated(fit, past, [forecast_fold(fit_fold(model, past, fold, seed=0), fold) for fold in folds])
    return fit.steadied()


def expectancies(rates: np.ndarray) -> np.ndarray:
    """At 0 and 65, on a new last axis. Those who reach 100 live on at a rate of 0.5."""
    closed = np.concatenate([rates, np.full_like(rates[..., :1, :], 0.5)], axis=-2).swapaxes(-1, -2)
    return life_expectancies(closed, np.arange(101), np.ones(101))[..., [0, 65]]


def bands(fit: Fit, ahead: np.ndarray) -> np.ndarray:
    # With one seed for all fits, the luck of the draw would not average out.
    paths = fit.simulate(int(ahead.max()), PATHS, seed=int(fit.data.fingerprint, 16))
    return np.quantile(expectancies(paths[..., ahead - 1]), [0.025, 0.975], axis=0)


def sixty_years(fit: Fit) -> pd.DataFrame:
    (lower, upper), logs = bands(fit, np.array([60]))[..., 0, 0], fit.log_forecast(60)
    never_below = ~(fit.data.rates[1] < fit.data.rates[0]).any(axis=-1)
    improvement = -100 * np.diff(logs)[:, 20:]
    columns = {
        "width of e0": upper - lower,
        "lower end under the last e0": expectancies(fit.data.rates)[:, -1, 0] - lower,
        "ages with males below females": [0, (logs[1] < logs[0]).any(axis=-1).sum()],
        "of those, never so before": [0, (logs[1] < logs[0])[never_below].any(axis=-1).sum()],
        "step of improvement between ages, %": np.abs(np.diff(improvement, axis=1)).max(axis=(1, 2)),
        "the same from year 25": np.abs(np.diff(improvement[..., 23:], axis=1)).max(axis=(1, 2)),
    }
    return pd.DataFrame(columns, index=list(map(str, fit.data.series)))


def hindsight(fit: Fit, future: MortalityData) -> pd.DataFrame:
    ahead = np.arange(10, len(future.years) + 1, 10)
    (lower, upper), observed = bands(fit, ahead), expectancies(future.rates[..., ahead - 1])
    missed = np.maximum(lower - observed, observed - upper).clip(min=0)
    errors = np.abs(expectancies(np.exp(fit.log_forecast(ahead[-1])[..., ahead - 1])) - observed)
    figures = {"held": missed == 0, "score": upper - lower + 40 * missed, "width": upper - lower, "error": errors}
    table = {f"{e} {name}": one[..., n].ravel() for n, e in enumerate(("e0", "e65")) for name, one in figures.items()}
    forecast, rates = fit.forecast(10), future.rates[..., :10]
    inside = np.where(rates > 0, (forecast.lower <= rates) & (rates <= forecast.upper), np.nan)
    table["rates held"] = np.where(ahead == 10, np.nanmean(inside, axis=(1, 2))[:, None], np.nan).ravel()
    return pd.DataFrame(table | {"years ahead": np.tile(ahead, 2), "origin": fit.data.last_year})


def measure(name: str, countries: list[MortalityData], champion: bool) -> None:
    far = pd.concat(sixty_years(fitted(name, data, champion)) for data in countries)
    print(f"{name}, 60 years from {LAST}")
    print(far.round(2).agg(["median", "max", "idxmax"]).T.to_string(), end="\n\n")
    past = pd.concat(
        hindsight(fitted(name, data.take(years=data.years <= origin), champion), data.take(years=data.years > origin))
        for data in countries
        for origin in ORIGINS
    )
    groups = [past.groupby(key).mean().rename(f"{key} {{}}".format) for key in ("years ahead", "origin")]
    table = pd.concat([*groups, past.mean().to_frame("all").T]).drop(columns=["years ahead", "origin"])
    print(table.astype(float).round(3).to_string(na_rep=""), end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("models", nargs="*", default=["local_trend"])
    parser.add_argument("--champion", action="store_true")
    parser.add_argument("--only", type=lambda text: text.split(","))
    asked = parser.parse_args()
    data = read_data(asked.folder, years=f"1950-{LAST}", ages="0-99", sexes=["female", "male"])
    names = asked.only or data.populations
    countries = [data.take([one.population == name for one in data.series]).trimmed_years() for name in names]
    for name in asked.models:
        measure(name, countries, asked.champion)


if __name__ == "__main__":
    main()
