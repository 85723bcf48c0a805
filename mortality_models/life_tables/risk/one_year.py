"""The one-year value at risk: simulate a year, refit, and value the annuity again."""

from typing import NamedTuple

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.data.reference import alignment
from mortality_models.errors import FitError
from mortality_models.life_tables.bounds import Watcher
from mortality_models.life_tables.risk.annuitants import Annuitants
from mortality_models.life_tables.risk.next_year import NextYear, SimulatedYears

LEVEL = 0.995
# Low enough for a few decades of real revisions to test it.
CHECKED_LEVEL = 0.95
# For a Monte Carlo error.
RESAMPLES = 60
# A bend in the regression counts from this square of its t statistic. One that is noise would throw the tail about.
_CLEAR_BEND = 16


def revaluations(annuitants: Annuitants, years: int, refits: int, seed: int, watch: Watcher) -> tuple[Array, Array]:
    """A summary of each simulated year, and the values after a refit to each of the first. NaN if that failed."""
    fit, next_year = annuitants.fit, NextYear(annuitants.fit)
    summaries: list[Array] = []
    revalued: list[Array] = []
    failures: list[FitError] = []
    watch("Refitting", 0, refits)
    for batch in next_year.outcomes(years, seed):
        summaries.append(_summaries(annuitants, next_year, batch).astype(np.float32))
        for number in range(min(refits - len(revalued), len(batch.deaths))):
            theirs = None if batch.reference_deaths is None else batch.reference_deaths[number]
            try:
                refit = fit.refit(next_year.data_with(batch.deaths[number], theirs))
                revalued.append(annuitants.after(batch.log_rates[number], refit))
            except FitError as error:
                failures.append(error)
                revalued.append(np.full(summaries[0].shape[1:3], np.nan))
            if len(failures) > refits // 10:
                raise FitError(f"The model is unstable when refitted with one more year. {failures[0]}")
            watch("Refitting", len(revalued), refits)
    return np.concatenate(summaries), np.stack(revalued)


def _summaries(annuitants: Annuitants, next_year: NextYear, years: SimulatedYears) -> Array:
    """The few means of a year's surprises that a refit responds to, shaped (year, series, age, summary)."""
    data, ages = annuitants.fit.data, annuitants.ages
    first_age = (np.searchsorted(data.ages, ages, side="right") - 1).clip(min=0)
    passing, theirs = None, []
    if (reference := next_year.reference) and years.reference_deaths is not None:
        of_series, of_reference = alignment(data, reference.fit.data).series, reference.passing(years.reference_deaths)
        theirs = [of_series @ one for one in _surprises(reference, years.reference_deaths, of_reference, ages)[:2]]
        # A population takes the weights of the years that its reference has.
        passing = of_reference @ of_series.T if reference.fit.data.last_year == data.last_year else None
    passing = next_year.passing(years.deaths) if passing is None else passing
    old, whole, surprises = _surprises(next_year, years.deaths, passing, ages)
    weights = annuitants.sensitivities()
    columns = [
        (years.log_rates - next_year.log_rates)[..., first_age],
        np.einsum("ysx,sax->ysa", surprises, weights / weights.sum(axis=-1, keepdims=True).clip(min=1e-300)),
        old,
        whole,
        *theirs,
    ]
    columns += [one.mean(axis=1, keepdims=True) for one in (old, whole) if len(data.series) > 1]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _surprises(next_year: NextYear, deaths: Array, passing: Array, ages: Array) -> tuple[Array, Array, Array]:
    """The log of actual over expected deaths: of all from each age on, as a mean over ages, and at each age.

    The deaths are without their `passing` excess, as a refit's model sees them. Its response to those is nearly linear.
    """
    data, expected = next_year.fit.data, next_year.expected_deaths
    deaths = deaths * np.exp(-passing[..., None])
    is_older = (data.ages + data.age_widths)[:, None] > np.minimum(ages, data.ages[-1])
    by_age = np.log((deaths + 0.5) / (expected + 0.5))
    return np.log((deaths @ is_older + 0.5) / (expected @ is_older + 0.5)), by_age.mean(axis=-1, keepdims=True), by_age


class OneYear(NamedTuple):
    capital: float = np.nan
    error: float = np.nan
    # The share of the refits' variance that the summaries explain.
    explained: float = np.nan
    capital_95: float = np.nan


def value_at_risk(summaries: Array, values: Array, generator: np.random.Generator) -> OneYear:
    """A regression on the summaries carries the refits over to all simulated years, each with a refit's residual."""
    design, made = np.c_[np.ones(len(summaries)), summaries], np.flatnonzero(np.isfinite(values))
    if not len(made):
        return OneYear()

    def estimate(refits: Array, years: Array) -> tuple[Array, Array]:
        logs = np.log(values[refits])
        predicted = _predicted(design, refits, logs)
        residuals = logs - predicted[refits]
        outcomes = np.exp(predicted[years] + np.resize(residuals, len(years)))
        return np.quantile(outcomes, (LEVEL, CHECKED_LEVEL)) / outcomes.mean() - 1, residuals

    (capital, capital_95), residuals = estimate(made, years := generator.permutation(len(design)))
    again = [estimate(*(generator.choice(one, len(one)) for one in (made, years)))[0][0] for _ in range(RESAMPLES)]
    variance = np.log(values[made]).var()
    explained = 1 - residuals.var() / variance if variance > 1e-20 else 1.0
    return OneYear(float(capital), float(np.std(again, ddof=1)), float(explained), float(capital_95))


def _predicted(design: Array, refits: Array, logs: Array) -> Array:
    """Linear in the summaries, and bent if the refits clearly are."""

    def fitted(columns: Array) -> tuple[Array, float]:
        values = columns @ np.linalg.lstsq(columns[refits], logs, rcond=1e-6)[0]
        return values, float(np.square(logs - values[refits]).sum())

    line, error = fitted(design)
    curve, less = fitted(np.c_[design, np.square((line - line.mean()) / max(line.std(), 1e-12))])
    freedom = len(np.unique(refits)) - design.shape[1] - 1
    return curve if (error - less) * freedom > _CLEAR_BEND * less else line
