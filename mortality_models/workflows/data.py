"""Inspect data, or convert it to the native long table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mortality_models.data.native_table import native_table
from mortality_models.data.readers.reading import Reading
from mortality_models.data.shocks import shocks_of
from mortality_models.data.shocks.table import WeightedYear, weighted_years
from mortality_models.data.source import examine
from mortality_models.data.spec import DataSpec
from mortality_models.data.totals import without_spare_totals
from mortality_models.errors import InputError
from mortality_models.folders import require_no_input
from mortality_models.table_files import SUFFIXES, check_output, write_table


def inspect_data(options: dict[str, Any]) -> tuple[Reading, list[WeightedYear]]:
    """The reading, and the years' weights: those that were given, or else those that `auto` estimates."""
    spec = DataSpec.checked({"shocks": "auto", **options}, "data")
    reading = examine(spec)
    data = replace(reading.data, shock_rule=spec.shock_rule)
    modelled = data if spec.sexes else without_spare_totals(data)
    return replace(reading, data=data), weighted_years(shocks_of(modelled), modelled)


def convert_data(options: dict[str, Any], out: Path) -> tuple[Reading, int]:
    """The reading, and the number of rows written."""
    spec = DataSpec.checked(options, "data")
    require_no_input(out, spec.source)
    if out.parent.is_dir() or out.suffix.lower() not in SUFFIXES:
        check_output(out)
    reading = examine(spec)
    table = native_table(reading.data)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Give another file with --out.") from None
    write_table(table, out)
    return reading, len(table)
