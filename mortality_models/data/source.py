"""From a source to MortalityData."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_models.data.amounts import for_models, taken_for_amounts
from mortality_models.data.amounts.recognition import judged_by_noise
from mortality_models.data.mortality_data import MortalityData, Series
from mortality_models.data.native_table import native_table
from mortality_models.data.plausibility import implausibilities
from mortality_models.data.readers import read
from mortality_models.data.readers.combine.grid import without_blank_edges
from mortality_models.data.readers.reading import Reading
from mortality_models.data.reference import checked_reference
from mortality_models.data.spec import DataSpec
from mortality_models.data.totals import has_both_sexes, without_spare_totals
from mortality_models.errors import InputError

Frames = Mapping[str, pd.DataFrame]
Warn = Callable[[str], None]


def log_warning(text: str) -> None:
    logging.getLogger("mortality_models").warning("Warning: %s", text)


def read_data(source: Any, **options: Any) -> MortalityData:
    """Read mortality data as models get it. What was dropped or assumed is logged as a warning.

    Args:
        source: A file, folder, zip, embedded sample or DataFrame, or a list of them. A dict gives DataFrames names
            that are read as file names are: `{"deaths": ..., "exposure": ...}`.
        **options: The keys of an experiment's `data`, such as `years`, `ages`, `sexes`, `weighting` and `shocks`.
            `reference` takes what `source` does, MortalityData, or a dict of such keys with a `source` among them.

    Example:
        >>> read_data("denmark", years="1990-", ages="50-89", sexes="female")
        <MortalityData: 1 series, ages 50-89, 1990-2012>
    """
    frames: dict[str, pd.DataFrame] = {}
    sources, reference = _named(source, frames), options.pop("reference", None)
    if isinstance(source, MortalityData) and not options.get("weighting"):
        options["weighting"] = source.weighting
    if isinstance(reference, MortalityData):
        spec = DataSpec.checked({"source": sources, **options}, "data")
        shared = replace(reference.without_years(spec.exclude_years), reference=None, shock_rule=spec.shock_rule)
        data = _for_models(spec, frames)
        return replace(data, reference=checked_reference(shared, data))
    reference_frames: dict[str, pd.DataFrame] = {}
    if reference is not None and not isinstance(reference, DataSpec):
        section = reference if isinstance(reference, Mapping) and "source" in reference else {"source": reference}
        reference = {**section, "source": _named(section["source"], reference_frames)}
    spec = DataSpec.checked({"source": sources, "reference": reference, **options}, "data")
    return load(spec, frames, reference_frames)


def _named(source: Any, frames: dict[str, pd.DataFrame]) -> list[Any]:
    """The names of the sources. Those that are tables in memory go into `frames` under theirs."""
    in_memory = pd.DataFrame | MortalityData
    if isinstance(source, Mapping):
        named = {str(name): item for name, item in source.items()}
    else:
        items = source if isinstance(source, list | tuple) else [source]
        named = {f"table {n}" if isinstance(x, in_memory) else str(x): x for n, x in enumerate(items, 1)}
    for name, item in named.items():
        if isinstance(item, in_memory):
            frames[name] = native_table(item) if isinstance(item, MortalityData) else item
    return [name if name in frames else item for name, item in named.items()]


def load(
    spec: DataSpec, frames: Frames | None = None, reference_frames: Frames | None = None, warn: Warn = log_warning
) -> MortalityData:
    """The data that models get, with its reference."""
    data = _for_models(spec, frames or {}, warn)
    if spec.reference is None:
        return data
    shared = spec.model_dump(include={"shocks", "shock_half_life", "exclude_years"})
    own = DataSpec.checked(shared | spec.reference.model_dump(exclude_defaults=True), "reference")
    try:
        reference = _for_models(own, reference_frames or {}, lambda text: warn(_of_reference(text)))
    except InputError as error:
        raise InputError(_of_reference(str(error))) from None
    return replace(data, reference=checked_reference(reference, data))


def _for_models(spec: DataSpec, frames: Frames, warn: Warn = log_warning) -> MortalityData:
    """Selected, trimmed of edges with no usable cell, and with excluded years hidden."""
    reading = _selected(spec, frames)
    data = reading.data if spec.sexes else without_spare_totals(reading.data)
    shown = for_models(_require_rates(data.without_years(spec.exclude_years), spec))
    data = replace(data, deaths=shown.deaths, exposure=shown.exposure) if data.weighting == "amounts" else data
    for warning in reading.warnings + implausibilities(shown):
        warn(warning)
    data = data.take(series=shown.usable.any(axis=(1, 2))).trimmed().without_years(spec.exclude_years)
    return replace(data, shock_rule=spec.shock_rule)


def _of_reference(message: str) -> str:
    """Flags are about the data, so advice that names one needs another way to be followed."""
    if "--weighting" in message:
        return f"In the reference: {message} Flags do not reach it: give `weighting` in a section of its own."
    cure = " Flags do not reach the reference: give them to `mortality data convert`, and take its output instead."
    return f"In the reference: {message}" + cure * bool(re.search(r" --[a-z]", message))


def examine(spec: DataSpec) -> Reading:
    """All that the source holds within the spec's choices, with notes and warnings."""
    reading = _selected(spec, {})
    data = for_models(_require_rates(reading.data.without_years(spec.exclude_years), spec))
    data = without_blank_edges(data.take(series=data.usable.any(axis=(1, 2))))
    return replace(reading, data=data, warnings=reading.warnings + implausibilities(data))


def _selected(spec: DataSpec, frames: Frames) -> Reading:
    reading = read(spec, frames)
    if reading.is_plain:
        are_amounts, warnings = judged_by_noise(reading.data)
        data = taken_for_amounts(reading.data) if are_amounts else reading.data
        reading = replace(reading, data=data, warnings=reading.warnings + warnings)
    return replace(reading, data=spec.select(_with_totals(reading.data) if "total" in spec.sexes else reading.data))


def _require_rates(data: MortalityData, spec: DataSpec) -> MortalityData:
    if not data.usable.any():
        raise InputError(f"{spec.source[0]}: no death rate is left in the chosen years and ages. Widen the choice.")
    return data


def _with_totals(data: MortalityData) -> MortalityData:
    """With the sum of the sexes for each population that has no total of its own."""
    lacking = [name for name in data.populations if (name, "total") not in data.series and has_both_sexes(data, name)]
    if not lacking:
        return data
    female, male = (data.take([data.series.index(Series(n, sex)) for n in lacking]) for sex in ("female", "male"))
    if not (female.has_counts and male.has_counts):
        raise InputError("The data has no total, and the sexes' rates cannot be added without counts. Choose a sex.")
    deaths, exposure = female.deaths + male.deaths, female.exposure + male.exposure
    series = data.series + tuple(Series(name, "total") for name in lacking)
    rows = [[data.series.index(one) for one in part.series] for part in (female, male)]
    given = data.given_counts and data.given_counts.each(lambda x: np.concatenate([x, x[rows[0]] + x[rows[1]]]))
    return replace(
        data,
        series=series,
        given_counts=given,
        rates=np.concatenate([data.rates, deaths / np.where(exposure > 0, exposure, np.nan)]),
        deaths=np.concatenate([data.deaths, deaths]),
        exposure=np.concatenate([data.exposure, exposure]),
    ).take(sorted(range(len(series)), key=series.__getitem__))
