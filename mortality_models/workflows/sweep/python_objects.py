"""What only a Python caller can put in an experiment: data that is in memory, and objects in place of their names."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_models.data.amounts import for_models, with_weighting
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.reference import checked_reference
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.source import load, read_data
from mortality_models.data.spec import CHOICES, DataSpec
from mortality_models.errors import InputError
from mortality_models.models.base import Model
from mortality_models.models.names import name_of
from mortality_models.search.experiment import Experiment

# Stands for the source in the experiment that a sweep stores.
IN_MEMORY = "(data in memory)"


@dataclass
class InMemory:
    """An experiment is text, so tables are taken out of it here, and read once it has been checked."""

    # By the key that they were given for: `source` or `reference`.
    tables: dict[str, Any] = field(default_factory=dict)

    def taken_from(self, section: Any) -> dict[str, Any]:
        """An experiment's `data`, or options that replace its keys, with a label in place of each table."""
        keys = dict(section) if isinstance(section, Mapping) and not _is_table(section) else {"source": section}
        for key in {"source", "reference"} & set(keys):
            self.tables.pop(key, None)
            # A reference may be a section of its own.
            is_section = isinstance(keys[key], Mapping) and "source" in keys[key]
            if _is_table(source := keys[key]["source"] if is_section else keys[key]):
                self.tables[key] = source
                keys[key] = {**keys[key], "source": IN_MEMORY} if is_section else IN_MEMORY
        return dict(as_text(keys))

    def read(self, experiment: Experiment, shocks_named: bool) -> tuple[Experiment, MortalityData]:
        """The experiment's choice of years, ages and sexes holds for a table as it does for a file."""
        spec, source = experiment.data, self.tables.get("source")
        if not self.tables:
            return experiment, load(spec)
        if isinstance(source, MortalityData) and source.shock_rule != ShockRule() and not shocks_named:
            spec = spec.overridden({"shocks": source.shock_rule.stated, "shock_half_life": source.shock_rule.half_life})
        data = _read(spec, source)
        if spec.reference:
            shared = spec.model_dump(include={"shocks", "shock_half_life", "exclude_years"})
            of_reference = DataSpec.checked(shared | spec.reference.model_dump(exclude_defaults=True), "reference")
            data = replace(data, reference=checked_reference(_read(of_reference, self.tables.get("reference")), data))
        elif data.reference:
            data = replace(data, reference=replace(data.reference, shock_rule=spec.shock_rule))
        # The label has been taken for a file in the working folder.
        label = {"source": (IN_MEMORY,)}
        labels = label | {"reference": spec.reference and spec.reference.model_copy(update=label)}
        spec = spec.model_copy(update={key: labels[key] for key in self.tables})
        return experiment.model_copy(update={"data": spec}), data


def as_text(value: Any) -> Any:
    """With what a file could hold in place of paths, NumPy's numbers, ranges, models, classes and functions."""
    if isinstance(value, Model):
        value = {"model": name_of(value), "params": value.params}
    if isinstance(value, Mapping):
        return {key: as_text(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [as_text(inner) for inner in value]
    if isinstance(value, np.generic):
        return value.item()
    if callable(value) and hasattr(value, "__qualname__"):
        value = f"{value.__module__}:{value.__qualname__}"
    if isinstance(value, str) and (value.startswith(("__main__:", "__main__.")) or ".<locals>." in value):
        name = value.replace(":", ".").rpartition(".")[2]
        raise InputError(
            f"{name} is defined in the notebook, script or function that is running, where workers cannot import it "
            f"and a stored version could not keep it. Move it to a file in the working folder, such as my_model.py "
            f"(in a notebook: %%writefile my_model.py), and name it 'my_model:{name}'."
        )
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_table(source: Any) -> bool:
    """Whatever `read_data` takes besides paths, or data that it has read."""
    if isinstance(source, Mapping):
        return not {"source", "reference"} & set(source) and _is_table(list(source.values()))
    parts = source if isinstance(source, list | tuple) else [source]
    return any(isinstance(part, pd.DataFrame | MortalityData) for part in parts)


def _read(spec: DataSpec, table: Any) -> MortalityData:
    """Without the reference that the spec names."""
    keys = spec.model_dump(exclude_defaults=True, exclude={"source", "reference"})
    if not isinstance(table, MortalityData):
        return read_data(spec.source if table is None else table, **keys)
    if unusable := set(keys) - CHOICES:
        raise InputError(
            f"'{min(unusable)}' says how to read files, and this data has been read. Give it to read_data."
        )
    data = spec.select(with_weighting(table, spec.weighting or table.weighting)).without_years(spec.exclude_years)
    if not data.usable.any():
        raise InputError("No death rate is left in the chosen years and ages. Widen the choice.")
    if spec.years or spec.ages or spec.exclude_years:
        data = for_models(data)
    return replace(data, shock_rule=spec.shock_rule)
