"""From files to MortalityData."""

from pathlib import Path

import numpy as np
import pandas as pd

from mortality_models.data.mortality_data import MortalityData, Series
from mortality_models.data.readers.reading import Reading
from mortality_models.data.samples import SAMPLES, sample_path
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError

_HMD_FILES = {"Deaths_1x1.txt": "deaths", "Exposures_1x1.txt": "exposure", "Mx_1x1.txt": "rate"}
_HEADERS = {"gender": "sex", "country": "population", "mx": "rate", "central_exposure": "exposure"}
_KEYS = ["population", "sex", "year", "age"]


def read(spec: DataSpec) -> Reading:
    files = [file for source in spec.source for file in _files_of(source)]
    tables = [_hmd_table(file) if file.name in _HMD_FILES else _long_table(file) for file in files]
    return Reading(_on_grid(pd.concat(tables)), [str(file) for file in files])


def _files_of(source: str) -> list[Path]:
    path = sample_path(source) if source in SAMPLES else Path(source)
    files = sorted(file for name in _HMD_FILES for file in path.rglob(name)) if path.is_dir() else [path]
    if not files or not path.exists():
        raise InputError(f"{source}: no such file, folder of data or sample. The samples are: {', '.join(SAMPLES)}.")
    return files


def _hmd_table(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": str}).rename(columns=str.lower)
    table = table.melt(["year", "age"], var_name="sex", value_name=_HMD_FILES[file.name])
    return table.assign(population=file.resolve().parent.name)


def _long_table(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, sep=None, engine="python").rename(columns=lambda c: _HEADERS.get(c.lower(), c.lower()))
    if "qx" in table:
        table["rate"] = -np.log1p(-table["qx"].where(table["qx"] < 1))
    table = table.assign(population=table.get("population", file.stem), sex=table.get("sex", "total"))
    open_age = table["age_width"].isna().map({True: "+", False: ""}) if "age_width" in table else ""
    return table.assign(sex=table["sex"].str.lower(), age=table["age"].astype(str) + open_age)


def _on_grid(table: pd.DataFrame) -> MortalityData:
    is_open = table["age"].str.endswith("+").any()
    table["age"] = table["age"].str.rstrip("+").astype(int)
    cells = table.reindex(columns=[*_KEYS, "deaths", "exposure", "rate"]).groupby(_KEYS).first()
    codes, series = cells.index.droplevel(["year", "age"]).factorize()
    year, age = (cells.index.get_level_values(key).to_numpy() for key in ("year", "age"))
    ages, years = np.unique(age), np.arange(year.min(), year.max() + 1)
    values = np.full((3, len(series), len(ages), len(years)), np.nan)
    values[:, codes, np.searchsorted(ages, age), year - years[0]] = cells.to_numpy().T
    deaths, exposure, given = values
    rates = np.where(np.isnan(deaths + exposure), given, deaths / np.where(exposure > 0, exposure, np.nan))
    widths = np.diff(ages, append=np.inf if is_open else ages[-1] + 1)
    return MortalityData(tuple(Series(*s) for s in series), ages, widths, years, rates, deaths, exposure)
