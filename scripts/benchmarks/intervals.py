"""How often do 95% intervals hold, on years that neither the model nor its calibration has seen?

    python scripts/benchmarks/intervals.py HMD_FOLDER ORIGIN HORIZON [MODEL]...

Each model is fitted with its default settings from 1950 to ORIGIN, on ages 0-99 of both sexes, and calibrated on
three folds of ten years. `a+b` is the ensemble of a and b. Coverage is counted in the cells with deaths.
"""

import argparse

import numpy as np

from mortality_models import BacktestPlan, Fit, MortalityData, create_model, read_data
from mortality_models.data.life_table import life_expectancies
from mortality_models.evaluation.backtest import calibrated, fit_fold, forecast_fold

AGE_GROUPS = {"0-14": slice(15), "15-39": slice(15, 40), "40-64": slice(40, 65), "65-99": slice(65, 100)}
PATHS = 400


def hits(fit: Fit, future: MortalityData) -> np.ndarray:
    forecast = fit.forecast(len(future.years))
    return np.where(future.rates > 0, (forecast.lower <= future.rates) & (future.rates <= forecast.upper), np.nan)


def expectancy_coverage(fit: Fit, future: MortalityData) -> np.ndarray:
    """Of observed life expectancy at 0 and 65, by the bounds of simulated paths."""

    def expectancies(rates: np.ndarray) -> np.ndarray:
        return life_expectancies(rates.swapaxes(-1, -2), future.ages, future.age_widths)[..., [0, 65]]

    lower, upper = np.quantile(expectancies(fit.simulate(len(future.years), PATHS)), [0.025, 0.975], axis=0)
    observed = expectancies(future.rates)
    return np.nanmean(np.where(observed > 0, (lower <= observed) & (observed <= upper), np.nan), axis=(0, 1))


def measure(name: str, past: MortalityData, future: MortalityData) -> dict[str, float]:
    model = create_model("ensemble", members=name.split("+")) if "+" in name else create_model(name)
    folds = BacktestPlan(test_years=0).validation_folds(past)
    plain = model.fit(past)
    fit = calibrated(plain, past, [forecast_fold(fit_fold(model, past, fold, seed=0), fold) for fold in folds])
    held = hits(fit, future)
    by_series = np.nanmean(held, axis=(1, 2))
    return {
        "uncalibrated": np.nanmean(hits(plain, future), axis=(1, 2)).mean(),
        "calibrated": by_series.mean(),
        "worst series": by_series.min(),
        "last year": np.nanmean(held[..., -1]),
        **{group: np.nanmean(held[:, ages]) for group, ages in AGE_GROUPS.items()},
        **dict(zip(("e0", "e65"), expectancy_coverage(fit, future), strict=True)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("origin", type=int)
    parser.add_argument("horizon", type=int)
    parser.add_argument("models", nargs="*", default=["lee_carter", "random_walk", "local_trend"])
    asked = parser.parse_args()
    data = read_data(asked.folder, years=f"1950-{asked.origin + asked.horizon}", ages="0-99", sexes=["female", "male"])
    past, future = data.take(years=data.years <= asked.origin), data.take(years=data.years > asked.origin)
    for name in asked.models:
        print(
            name, *(f"{key} {value:.3f}" for key, value in measure(name, past, future).items()), sep=" | ", flush=True
        )


if __name__ == "__main__":
    main()
