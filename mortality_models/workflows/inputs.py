"""The files that a command reads, which none of its outputs may replace."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mortality_models.errors import InputError
from mortality_models.table_files import check_output


def sources_in(section: Any) -> Iterator[str]:
    """The data and the reference that an experiment's `data` or the data flags name, however faulty they are."""
    if isinstance(section, dict):
        for key in ("source", "reference"):
            yield from sources_in(section.get(key))
    elif section:
        yield from map(str, section if isinstance(section, list | tuple) else [section])


def table_in(basis: Any) -> list[str]:
    """The base table that an experiment's `basis` or the flags name, if any."""
    return [str(basis["base_table"])] if isinstance(basis, Mapping) and basis.get("base_table") else []


def files_of(experiment: str | Path) -> list[str]:
    """An experiment's file, with its data, reference and base table. Nothing for a name that stands for no file."""
    from mortality_models.search.experiment import read_experiment_file
    from mortality_models.search.shipped import locate

    try:
        path = locate("experiments", str(experiment), Path.cwd())
    except InputError:
        return []
    values = read_experiment_file(path)
    sources = [*sources_in(values.get("data")), *table_in(values.get("basis"))] if isinstance(values, dict) else ()
    return [str(path), *(str(path.parent / Path(source).expanduser()) for source in sources)]


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str]) -> None:
    """Refuse a table file that cannot be written, or that would replace an input or another output."""
    taken = list(inputs)
    for path in filter(None, outputs):
        check_output(path, taken)
        taken.append(str(path))
