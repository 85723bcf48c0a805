"""Models by population, sex, horizon or age, from the stored forecasts of one sweep or of a set of them."""

from pathlib import Path

from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.comparison import yearly_metric
from mortality_models.evaluation.metrics import EXPECTANCY_AGES, METRICS
from mortality_models.evaluation.scores import DIMENSIONS
from mortality_models.search.experiment import experiment_name
from mortality_models.tracking.leaderboard import Leaderboard
from mortality_models.workflows.stored_forecasts import FILES, require_test_years
from mortality_models.workflows.stores import open_store
from mortality_models.workflows.table.assembly import assemble
from mortality_models.workflows.table.model_table import ModelTable
from mortality_models.workflows.table.rescoring import rescore


def read_table(
    experiment: str | Path,
    store: str | Path | None = None,
    *,
    by: str = "population",
    on: str | None = None,
    metric: str | None = None,
    sweep: int | str | None = None,
) -> ModelTable:
    for flag, given, known in (("--by", by, DIMENSIONS), ("--on", on, FILES), ("--metric", metric, METRICS)):
        if given not in known and (given is not None or flag == "--by"):
            raise InputError(f"{flag} {given}: there is no such choice. {suggest(given, known)}")
    name, opened = experiment_name(experiment), open_store(store)
    from mortality_models.workflows.table.source import find_source

    source = find_source(opened, name, sweep)
    boards = [stored.board for stored in source.sweeps.values()]
    on = on or ("test" if all(board.test_years and board.finished for board in boards) else "validation")
    for board in boards if on == "test" else []:
        require_test_years(board)
    metric = _checked_metric(metric, by, boards)
    return assemble(source, {key: rescore(one, by, on, metric) for key, one in source.sweeps.items()}, by, on, metric)


def _checked_metric(metric: str | None, by: str, boards: list[Leaderboard]) -> str:
    objective, *others = dict.fromkeys(board.objective for board in boards)
    if others and metric in (None, "skill"):
        raise InputError(
            f"The populations were swept on different objectives: {', '.join([objective, *others])}. Name one error "
            "with --metric."
        )
    metric = metric or yearly_metric(objective)
    error, of_skill = (objective, ", which skill is measured in,") if metric == "skill" else (metric, "")
    if error != yearly_metric(error):
        raise InputError(
            f"{error}{of_skill} belongs to a whole fit and grows with the number of cells, so it cannot be set side "
            f"by side for parts of them. Use --metric {yearly_metric(error)}, the error inside it."
        )
    if by == "age" and error in EXPECTANCY_AGES:
        raise InputError(
            f"{error}{of_skill} sums up many ages, so it has no value by age. Give another --by, or --metric "
            "balanced_deviance."
        )
    return metric
