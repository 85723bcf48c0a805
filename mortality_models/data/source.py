"""From a source to MortalityData."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import MortalityData, Series
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError


def read_data(source: Any, **options: Any) -> MortalityData:
    """Read a file, a folder, an embedded sample or a list of them. The options are an experiment's `data` keys."""
    return load(DataSpec.checked({"source": source, **options}, "data"))


def load(spec: DataSpec) -> MortalityData:
    """The data that models get: selected, trimmed of edges with no usable cell, and with excluded years hidden."""
    return spec.select(_read_hmd([Path(source) for source in spec.source])).trimmed().without_years(spec.exclude_years)


def _read_hmd(folders: list[Path]) -> MortalityData:
    countries = sorted(file.parent for folder in folders for file in folder.rglob("Deaths_1x1.txt"))
    if not countries:
        raise InputError(f"{folders[0]}: no Deaths_1x1.txt here. Give a folder of HMD files.")
    series = tuple(Series(country.name, sex) for country in countries for sex in ("female", "male"))
    ages, years = np.arange(111), np.arange(1750, 2100)
    counts = np.full((2, len(series), len(ages), len(years)), np.nan)
    for number, country in enumerate(countries):
        for kind, name in enumerate(("Deaths_1x1.txt", "Exposures_1x1.txt")):
            table = pd.read_csv(country / name, sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": str})
            cells = table["Age"].str.rstrip("+").astype(int), table["Year"] - years[0]
            counts[kind, 2 * number][cells] = table["Female"]
            counts[kind, 2 * number + 1][cells] = table["Male"]
    rates = counts[0] / np.where(counts[1] > 0, counts[1], np.nan)
    return MortalityData(series, ages, np.r_[np.ones(110), np.inf], years, rates, counts[0], counts[1])
