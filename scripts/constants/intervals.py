"""Fit the constants behind the intervals to past forecasts, and print them beside the values in use.

    python scripts/constants/intervals.py HMD_FOLDER [--until 1999]

Each country is forecast alone, by `local_trend` and by Lee-Carter, from 10, 20 and 30 years before --until up to that
year. The usual error and the correlations are moments of `local_trend`'s errors. Each other constant is moved by
factors of 1.5, with the rest as they are in use, for as long as the interval score of calibrated log rates falls.
"""

import argparse
from typing import NamedTuple

import numpy as np
from scipy.optimize import curve_fit

from mortality_models import BacktestPlan, MortalityData, create_model, read_data
from mortality_models.evaluation.backtest import fit_fold, forecast_fold
from mortality_models.evaluation.plan import Fold
from mortality_models.evaluation.scores import FoldForecast
from mortality_models.models.uncertainty import PointForecast, constants, spread_around
from mortality_models.models.uncertainty.calibration import Outcome, calibrate
from mortality_models.models.uncertainty.history import growth, history_of

MODELS, HORIZONS = ("local_trend", "lee_carter"), (10, 20, 30)
SEARCHED = (
    *("PASSING", "PACE_YEARS", "CALM_VARIANCE", "CALM_WEIGHT", "AGE_BANDWIDTH", "DEPARTURE_SHARE"),
    *("OWN_YEARS", "FADING_YEARS", "OVERALL", "BY_AGE", "BY_HORIZON", "BY_SERIES", "USUAL_INHERITED"),
)
FACTOR, MOST_MOVES = 1.5, 3
# With fewer expected deaths a log error is far from normal, and with fewer than the second it is mostly noise.
FEWEST_DEATHS, MANY_DEATHS = 3, 100


class Case(NamedTuple):
    model: str
    past: MortalityData
    # Each validation fold's past, future and forecast.
    folds: list[tuple[MortalityData, MortalityData, FoldForecast]]
    forecast: FoldForecast
    # Of log rates. NaN where too few deaths were expected.
    errors: np.ndarray


def case(name: str, data: MortalityData, horizon: int) -> Case:
    model, last = create_model(name), Fold(len(data.years) - horizon, horizon)
    past = last.past(data)
    folds = BacktestPlan(folds=3 if len(past.years) >= 28 else 1, test_years=0).validation_folds(past)
    validation = [(f.past(past), f.future(past), forecast_fold(fit_fold(model, past, f, 0), f)) for f in folds]
    forecast = forecast_fold(model.fit(past), last)
    noise = forecast.spread.noise**2
    errors = np.log(last.future(data).rates / np.exp(forecast.log_rates) + noise / 2)
    return Case(name, past, validation, forecast, np.where(noise <= 1 / FEWEST_DEATHS, errors, np.nan))


def interval_score(cases: list[Case]) -> float:
    """Of 95% intervals, each over the root of its years ahead so that far years do not decide alone."""
    history_of.cache_clear()
    scores = []
    for _, past, folds, forecast, errors in cases:
        outcomes = [
            Outcome(future, own.log_rates, *spread_around(before, own.log_rates, own.spread.model)[:2])
            for before, future, own in folds
        ]
        whole = PointForecast(past, forecast.log_rates, np.zeros, forecast.spread.model**2, calibrate(past, outcomes))
        reach = 1.96 * np.hypot(whole.spread.trend, whole.spread.noise)
        score = 2 * reach + 40 * (np.abs(errors) - reach).clip(min=0)
        scores.append(np.nanmean(score / np.sqrt(np.arange(1, errors.shape[-1] + 1))))
    return float(np.mean(scores))


def searched(name: str, cases: list[Case], in_use: float) -> tuple[float, float]:
    """The best value of one constant, and its score."""
    first = getattr(constants, name)
    best, lowest = first, in_use
    for factor in (FACTOR, 1 / FACTOR):
        for move in range(1, MOST_MOVES + 1):
            setattr(constants, name, first * factor**move)
            if (score := interval_score(cases)) >= lowest:
                break
            best, lowest = getattr(constants, name), score
        if best != first:
            break
    setattr(constants, name, first)
    return best, lowest


def usual_errors(cases: list[Case]) -> np.ndarray:
    """From the errors beyond the years for which a series' own past speaks, net of sampling noise."""
    squares = [
        ((one.errors**2 - one.forecast.spread.noise**2) / growth(np.arange(1, one.errors.shape[-1] + 1)))
        for one in cases
    ]
    by_age = np.nanmean(np.concatenate([one[..., constants.OWN_YEARS :] for one in squares], axis=-1), axis=(0, 2))
    ages = cases[0].past.ages
    hats = np.column_stack([np.interp(ages, constants.USUAL_AGES, one) for one in np.eye(len(constants.USUAL_AGES))])
    return np.linalg.lstsq(hats, np.sqrt(by_age.clip(min=0)))[0]


def correlations(cases: list[Case]) -> dict[str, float]:
    """Between errors, each over its own spread, in the cells with many deaths."""
    by_origin: dict[int, list[np.ndarray]] = {}
    for one in cases:
        scaled = np.where(
            one.forecast.spread.noise**2 < 1 / MANY_DEATHS, one.errors / one.forecast.spread.trend, np.nan
        )
        by_origin.setdefault(one.past.last_year, []).append(scaled)
    # Shaped (country, sex, age, year).
    panels = [np.array(found) for found in by_origin.values()]

    def between(pairs: list[tuple[np.ndarray, np.ndarray]]) -> float:
        first, second = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
        known = np.isfinite(first * second)
        return float(first[known] @ second[known] / np.linalg.norm(first[known]) / np.linalg.norm(second[known]))

    gaps = np.arange(5, 80, 5)
    by_gap = [between([(one[:, :, gap:], one[:, :, :-gap]) for one in panels]) for gap in gaps]
    bounds = ([0, 1], [1, 100])
    far, reach = curve_fit(lambda gap, far, reach: far + (1 - far) * np.exp(-gap / reach), gaps, by_gap, bounds=bounds)[
        0
    ]
    return {
        "FAR_AGES": far,
        "AGE_REACH": reach,
        "SEXES": between([(one[:, 0], one[:, 1]) for one in panels]),
        "POPULATIONS": between([(one[n:], one[:-n]) for one in panels for n in range(1, len(one))]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--until", type=int, default=1999)
    asked = parser.parse_args()
    data = read_data(asked.folder, years=f"1950-{asked.until}", ages="0-99", sexes=["female", "male"])
    countries = [data.take([s.population == name for s in data.series]).trimmed_years() for name in data.populations]
    cases = [case(name, one, h) for one in countries for h in HORIZONS for name in MODELS if len(one.years) - h >= 18]
    sound = [one for one in cases if one.model == "local_trend"]
    print(f"{'':18}{'in use':>10}{'fitted':>10}  change of the score")
    for age, old, new in zip(constants.USUAL_AGES, constants.USUAL_ERRORS, usual_errors(sound), strict=True):
        print(f"{f'USUAL_ERRORS {age}':18}{old:10.3g}{new:10.3g}")
    for name, new in correlations(sound).items():
        print(f"{name:18}{getattr(constants, name):10.3g}{new:10.3g}", flush=True)
    in_use = interval_score(cases)
    for name in SEARCHED:
        new, score = searched(name, cases, in_use)
        print(f"{name:18}{getattr(constants, name):10.3g}{new:10.3g}  {score / in_use - 1:+.2%}", flush=True)


if __name__ == "__main__":
    main()
