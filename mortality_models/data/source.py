"""From a source to MortalityData."""

import logging
from dataclasses import replace
from typing import Any

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.readers import read
from mortality_models.data.readers.reading import Reading
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError


def read_data(source: Any, **options: Any) -> MortalityData:
    """Read a file, a folder, an embedded sample or a list of them. The options are an experiment's `data` keys."""
    return load(DataSpec.checked({"source": source, **options}, "data"))


def examine(spec: DataSpec) -> Reading:
    """All that the source holds within the spec's choices, with notes and warnings."""
    reading = read(spec)
    return replace(reading, data=spec.select(reading.data).without_years(spec.exclude_years))


def load(spec: DataSpec) -> MortalityData:
    """The data that models get: selected, trimmed of edges with no usable cell, and with excluded years hidden."""
    reading = read(spec)
    data = spec.select(reading.data)
    if not spec.sexes:
        present = set(data.series)
        both = {name for name in data.populations if {(name, "female"), (name, "male")} <= present}
        data = data.take([series.sex != "total" or series.population not in both for series in data.series])
    if not data.without_years(spec.exclude_years).usable.any():
        raise InputError(f"{spec.source[0]}: no death rate is left in the chosen years and ages. Widen the choice.")
    for warning in reading.warnings:
        logging.getLogger("mortality_models").warning(warning)
    return data.trimmed().without_years(spec.exclude_years)
