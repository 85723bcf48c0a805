"""Sweeps and their results from Python. Each function calls the workflow that its command calls."""

import gc
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mortality_models.errors import MortalityError

if TYPE_CHECKING:
    from mortality_models.models.fit import Fit
    from mortality_models.tracking.leaderboard import Leaderboard
    from mortality_models.workflows.sweep.options import SweepOptions
    from mortality_models.workflows.sweep.request import SweepRequest

# In a notebook, importing Optuna asks for widgets that a sweep does not use.
warnings.filterwarnings("ignore", "IProgress not found")
# The command's flags that are spelled otherwise than the experiment's `data` keys.
_KEY_OF_FLAG = {"sex": "sexes"} | {flag: f"{flag}s" for flag in ("population", "column", "sheet", "zero_mark")}


def sweep(
    experiment: str | Path | Mapping[str, Any],
    data: Any = None,
    *,
    trials: int | None = None,
    seed: int | None = None,
    resume: bool = False,
    each_population: bool = False,
    store: str | Path | None = None,
    time_limit: str | float | None = None,
    workers: int | None = None,
    gpus_per_trial: float | None = None,
    address: str | None = None,
    optuna_storage: str | None = None,
    quiet: bool = False,
    **data_options: Any,
) -> pd.DataFrame:
    """Search each family of models, rank the winners and register the champion, as `mortality sweep` does.

    If the program has started Ray, the sweep runs there and leaves it running. Otherwise it starts and ends its own.

    Args:
        experiment: A shipped experiment's name, a file, or a dict with the keys of such a file.
        data: In place of the experiment's source: `MortalityData`, or anything that `read_data` takes.
        trials: Trials per family, in place of the experiment's.
        seed: Seeds the search and the training, in place of the experiment's.
        resume: Continue or extend the experiment's last sweep.
        each_population: Sweep every population alone, as the experiment NAME-POPULATION.
        store: The MLflow store's folder or URL. Without it: MLFLOW_TRACKING_URI, else ./mlflow.
        time_limit: End by then: seconds, or a text such as "10m".
        workers: Trials at a time. Without it: one per CPU, and more for each GPU.
        gpus_per_trial: A network trial's share of a GPU.
        address: Run on this Ray cluster: "HOST:PORT" or "auto".
        optuna_storage: A database URL for the Optuna studies.
        quiet: Show neither the progress nor the result. A champion that covers less than the last is still warned of.
        **data_options: An experiment's `data` keys, such as `ages="50-99"` or `weighting="amounts"`.

    Returns:
        The leaderboard, as `leaderboard` gives it. Its `attrs` also hold the `decision`, the `reason` for it and the
        champion's `version`. With `each_population`: the rows of all leaderboards, each with its `population`.

    Raises:
        InputError: The experiment, the data or an option is wrong.
        KeyboardInterrupt: The sweep was interrupted. Its finished trials are kept for `resume=True`.

    Example:
        >>> board = mm.sweep("quickstart", data=mm.read_data("denmark"), trials=4)
        >>> board[["rank", "name", "trials"]]
    """
    from mortality_models.cli.views.leaderboard import print_leaderboard
    from mortality_models.cli.views.progress import sweep_display
    from mortality_models.cli.views.versions import print_decision
    from mortality_models.search.runtime.capacity import Compute
    from mortality_models.workflows.sweep import request as workflow
    from mortality_models.workflows.sweep.options import SweepOptions, Unfinished
    from mortality_models.workflows.sweep.progress import Progress

    keys = {_KEY_OF_FLAG.get(key, key): value for key, value in {**data_options, "source": data}.items()}
    keys = {key: value for key, value in keys.items() if value is not None}
    request = workflow.SweepRequest(experiment, keys, trials, time_limit, resume, store, seed)
    optuna_storage = optuna_storage or os.environ.get("MORTALITY_OPTUNA_STORAGE")
    options = SweepOptions(Compute(workers, gpus_per_trial, address), optuna_storage)
    if each_population:
        return _sweep_each(request, options, quiet)
    try:
        with options.stop.on_signals(), nullcontext(Progress()) if quiet else sweep_display() as progress:
            outcome = workflow.sweep(request, options, progress)
    except Unfinished as unfinished:
        board, cause = unfinished.leaderboard, str(unfinished)
    else:
        board, cause = outcome.leaderboard, ""
    if not quiet:
        print_leaderboard(board)
    _end_sweep(options, cause)
    decision, frame = outcome.decision, _frame(board)
    if not quiet:
        print_decision(decision, str(_named(experiment)), str(store) if store else None)
    elif decision.uncovered:
        warnings.warn(f"{decision.reason} `mortality rollback` goes back to version {decision.previous}.", stacklevel=2)
    frame.attrs |= {"decision": decision.status, "reason": decision.reason, "version": decision.version}
    return frame


def leaderboard(
    experiment: str | Path | Mapping[str, Any],
    *,
    store: str | Path | None = None,
    by: str | None = None,
    every_trial: bool = False,
    population: str | Sequence[str] = (),
    sex: str | Sequence[str] = (),
    sweep: int | str | None = None,
) -> pd.DataFrame:
    """How the models of a sweep rank, as `mortality leaderboard` shows it.

    Args:
        experiment: Its name, its file, or the dict that it was swept with.
        store: The MLflow store's folder or URL. Without it: MLFLOW_TRACKING_URI, else ./mlflow.
        by: Rank by another validation metric, or by "test_METRIC".
        every_trial: List every complete trial, not only each family's best.
        population: Score only these populations.
        sex: Score only these sexes.
        sweep: One that `sweeps` lists, by its number or the start of its run's id. Without it: the latest.

    Returns:
        A row for each model and a column for each key of `--format json`. `params`, `validation` and `test` hold
        dicts. Its `attrs` hold the `objective` and the `notes`.

    Example:
        >>> board = mm.leaderboard("quickstart")
        >>> pd.DataFrame(list(board["validation"]), index=board["name"])
    """
    from mortality_models.workflows.leaderboard import read_leaderboard

    board = read_leaderboard(
        _named(experiment), store, every_trial=every_trial, population=population, sex=sex, sweep=sweep
    )
    return _frame(board.sorted_by(by) if by else board)


def sweeps(experiment: str | Path | Mapping[str, Any], *, store: str | Path | None = None) -> pd.DataFrame:
    """An experiment's sweeps, oldest first, as `mortality sweeps` lists them.

    Args:
        experiment: Its name, its file, or the dict that it was swept with.
        store: The MLflow store's folder or URL. Without it: MLFLOW_TRACKING_URI, else ./mlflow.

    Returns:
        A row for each sweep and a column for each key of `--json`. `sweep` is its number.

    Example:
        >>> mm.sweeps("quickstart")[["sweep", "started", "leader"]]
        >>> mm.leaderboard("quickstart", sweep=1)
    """
    from mortality_models.workflows.sweep_list import list_sweeps

    return pd.DataFrame(list_sweeps(_named(experiment), store)).astype({"version": "Int64"})


def table(
    experiment: str | Path | Mapping[str, Any],
    *,
    by: str = "population",
    on: str | None = None,
    metric: str | None = None,
    sweep: int | str | None = None,
    store: str | Path | None = None,
) -> pd.DataFrame:
    """Each model's score by population, sex, horizon or age, as `mortality table --format csv` gives it.

    Args:
        experiment: Its name, its file, or the dict that it was swept with. It may have been swept for each population.
        by: "population", "sex", "horizon" or "age".
        on: "test" or "validation". Without it: the test years, if the sweep has scored any.
        metric: Without it: the sweep's objective.
        sweep: One that `sweeps` lists, by its number or the start of its run's id, or "each-population" for the
            sweeps of each population. Without it: the latest.
        store: The MLflow store's folder or URL. Without it: MLFLOW_TRACKING_URI, else ./mlflow.

    Returns:
        A row for each model, best first, with its name as the index. A column for each group is followed by `overall`,
        `mean_rank`, `mcs_p_value`, `in_mcs`, `seeds` and `remark`, and then by the standard deviations over seeds, as
        `GROUP_sd`. Its `attrs` hold the `metric`, what it is `on`, the `groups` and the `notes`.

    Example:
        >>> mm.table("quickstart", by="age", metric="mse_log")[["65-79", "overall", "in_mcs"]]
    """
    from mortality_models.workflows.table import read_table

    found = read_table(_named(experiment), store, by=by, on=on, metric=metric, sweep=sweep)
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=2)
    return found.to_frame()


def load_champion(
    experiment: str | Path | Mapping[str, Any],
    version: int | None = None,
    *,
    store: str | Path | None = None,
    **what_if: Any,
) -> "Fit":
    """The fit that `mortality forecast` uses: the champion, fitted on all years, on the basis that is stored with it.

    Args:
        experiment: Its name, its file, or the dict that it was swept with.
        version: A registered version, in place of the champion.
        store: The MLflow store's folder or URL. Without it: MLFLOW_TRACKING_URI, else ./mlflow.
        **what_if: Changes to that basis, as `Fit.with_basis` takes them, such as `long_term_rate=0.015`.

    Example:
        >>> mm.load_champion("quickstart").forecast(30).plot()
    """
    from mortality_models.workflows.versions.loading import load_version

    return load_version(_named(experiment), version, store).fit.with_basis(**what_if)


def _sweep_each(request: "SweepRequest", options: "SweepOptions", quiet: bool) -> pd.DataFrame:
    from mortality_models.cli.views.each_population import print_champions, set_display
    from mortality_models.workflows.sweep.each_population import shortfall, sweep_each
    from mortality_models.workflows.sweep.progress import SetProgress

    with options.stop.on_signals(), nullcontext(SetProgress()) if quiet else set_display() as progress:
        outcomes = sweep_each(request, options, progress)
    if not quiet:
        print_champions(outcomes)
    frames = {outcome.population: _frame(outcome.leaderboard) for outcome in outcomes if outcome.leaderboard}
    _end_sweep(options, shortfall(outcomes) if len(frames) < len(outcomes) else "")
    frame = pd.concat(frames, names=["population"]).reset_index("population").reset_index(drop=True)
    notes = [f"{population}: {note}" for population, own in frames.items() for note in own.attrs["notes"]]
    frame.attrs = {"objective": next(iter(frames.values())).attrs["objective"], "notes": notes}
    return frame


def _end_sweep(options: "SweepOptions", why_unfinished: str) -> None:
    # A later Ray numbers its objects as this one did, so a reference that is collected then would free one of those.
    gc.collect()
    if why_unfinished:
        kind = KeyboardInterrupt if options.stop.requested else MortalityError
        raise kind(f"{why_unfinished} Finished trials are kept. To go on, call sweep again with resume=True.")


def _named(experiment: str | Path | Mapping[str, Any]) -> str | Path:
    from mortality_models.search.experiment import experiment_name

    return experiment_name(experiment) if isinstance(experiment, Mapping) else experiment


def _frame(board: "Leaderboard") -> pd.DataFrame:
    from mortality_models.tracking.verdict import cautions

    records = board.records()
    frame = pd.DataFrame(records)
    # pandas would turn None among texts into NaN, which counts as true.
    for column in ("same_as", "corrects", "defaults_run_name"):
        frame[column] = pd.Series([record[column] for record in records], dtype=object)
    frame.attrs |= {"objective": board.objective, "notes": [*cautions(board), *board.warnings, *board.notes]}
    return frame
