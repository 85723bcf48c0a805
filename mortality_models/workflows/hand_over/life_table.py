"""Make life tables from data, from a model fitted to it or from a registered version, and write them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.errors import InputError
from mortality_models.life_tables.doubts import missing_tables, unlikely_old_ages
from mortality_models.life_tables.tables import check_request, lives_of, require_a_forecast, tabulated
from mortality_models.models.fit import Fit
from mortality_models.table_files import write_table
from mortality_models.workflows.hand_over.about import (
    About,
    about_basis,
    about_closure,
    about_data,
    about_fit,
    about_interval,
)
from mortality_models.workflows.hand_over.champion import ChampionChoice
from mortality_models.workflows.hand_over.what_if import on_what_if
from mortality_models.workflows.inputs import check_outputs, sources_in, table_in
from mortality_models.workflows.one_model.choice import ModelChoice, data_from
from mortality_models.workflows.remarks import Listener

# A dict holds the data flags.
TableSource = ChampionChoice | ModelChoice | dict[str, Any]


@dataclass(frozen=True)
class TableRequest:
    period: str | None
    cohort: str | None
    interest: float | None
    # Settings of a basis.
    what_if: dict[str, Any]
    level: float
    paths: int
    seed: int
    out: Path | None
    # Those to print.
    ages: list[int]


def make_life_tables(origin: TableSource, request: TableRequest, listener: Listener) -> tuple[pd.DataFrame, Fit | None]:
    check_request(request.period, request.cohort, request.interest, request.level, request.paths)
    source, chosen, about = _source(origin, request, listener)
    lives = lives_of(source, request.period, request.cohort, {} if isinstance(source, Fit) else request.what_if)
    require_a_forecast(lives, request.what_if)
    surface = lives.surface
    series = [surface.data.series[position] for position in chosen]
    table = tabulated(lives, request.interest, request.level, request.paths, request.seed, listener.progress)
    table = table[table.set_index(["population", "sex"]).index.isin(series)]
    if table.empty:
        raise InputError("The chosen series have no rates for those years. Choose other years.")
    first, end = table["age"].min(), (table["age"] + table["age_width"].astype(float).fillna(np.inf)).max()
    if outside := [age for age in request.ages if not first <= age < end]:
        place = (
            f"begin at age {first}. Choose a later" if outside[0] < first else f"end at {end - 1:g}. Choose an earlier"
        )
        if len(outside) == len(request.ages):
            raise InputError(f"--at {outside[0]}: the tables {place} age.")
        listener.warn(f"--at {outside[0]}: the tables {place} age.")
    for doubt in (
        *missing_tables(table, series, lives.years),
        *unlikely_old_ages(surface.ages, surface.rules, lives.rates, lives.given, chosen),
    ):
        listener.warn(doubt)
    if request.out:
        fit = surface.fit if lives.is_uncertain.any() else None
        about |= about_basis(fit, chosen) if fit else about_closure(surface.ages)
        about |= {} if request.interest is None else {"Interest": f"{100 * request.interest:g}% a year"}
        if fit:
            about |= about_interval(fit, request.level, f"the trend, from {request.paths:,} paths")
        write_table(table, request.out, about)
        listener.note(f"Wrote {request.out}")
    return table, surface.fit


def _source(origin: TableSource, request: TableRequest, listener: Listener) -> tuple[MortalityData | Fit, Array, About]:
    if isinstance(origin, ChampionChoice):
        return replace(origin, what_if=request.what_if).load([request.out], listener)[:3]
    options = origin if isinstance(origin, dict) else origin.data_options
    check_outputs([request.out], [*sources_in(options), *table_in(request.what_if)])
    if isinstance(origin, dict):
        data = data_from(options)
        return data, np.arange(len(data.series)), about_data(data, sources_in(options["source"]))
    fit = origin.fitted(listener)
    fit = on_what_if(fit, request.what_if, every := np.arange(len(fit.data.series)), listener)
    return fit, every, about_fit(fit, sources_in(options["source"]))
