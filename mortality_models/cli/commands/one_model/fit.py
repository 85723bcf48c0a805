"""`mortality fit`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_models.cli.options.data import with_data_options
from mortality_models.cli.options.forecast import Bootstrap, Interval, Level, Paths, PathsOut
from mortality_models.cli.options.given import given, refuse
from mortality_models.cli.options.model import AsJson, Assignments, ModelName, Seed
from mortality_models.cli.views.output import heading, print_json, settings_text, show, table

if TYPE_CHECKING:
    from mortality_models.workflows.one_model.fit import FitOutcome

_OF_A_FORECAST = "level interval bootstrap paths_out"


@with_data_options()
def fit(
    data_options: dict[str, Any],
    context: typer.Context,
    name: ModelName,
    assignments: Assignments = None,
    horizon: Annotated[int, typer.Option(min=0, help="Years to forecast; 0 for none.")] = 10,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write fitted and forecast rates: .csv, .parquet or .xlsx.")
    ] = None,
    level: Level = 0.95,
    interval: Interval = "observed",
    bootstrap: Bootstrap = 0,
    paths_out: PathsOut = None,
    paths: Paths = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit one model to all the data, and forecast with it."""
    from mortality_models.cli.views.listener import Printer
    from mortality_models.workflows.hand_over.forecast_files import ForecastRequest
    from mortality_models.workflows.one_model.choice import ModelChoice
    from mortality_models.workflows.one_model.fit import fit_model

    if not horizon:
        refuse(context, _OF_A_FORECAST, "without a forecast. Give a --horizon of 1 or more")
    if not paths_out:
        refuse(context, "paths", "without a file for the paths. Add --paths-out")
    only_json = as_json and not (out or paths_out)
    if only_json and not given(context, "horizon", *_OF_A_FORECAST.split()):
        horizon = 0
    outcome = fit_model(
        ModelChoice(name, assignments or [], data_options, seed),
        ForecastRequest(horizon, out, level, interval, bootstrap, paths_out, paths, seed),
        Printer(),
        needs_forecast=bool(given(context, "horizon", "paths_out")) and not only_json,
    )
    (_print_json if as_json else _print)(name, outcome)
    if outcome.failure:
        raise outcome.failure


def _print(name: str, outcome: "FitOutcome") -> None:
    from mortality_models.cli.views.forecast import forecast_sample
    from mortality_models.workflows.remarks import describe

    result, errors = outcome.fit, outcome.in_sample
    figures = {"n_parameters": result.n_parameters} | result.criteria
    figures |= {key: errors[key] for key in ("mse_log", "mse", "mape") if key in errors}
    show(
        heading(name, result.model.formula_as_set, settings_text(result.model.params), describe(result.training)),
        table(("In sample", ""), figures.items()),
        *([forecast_sample(outcome.forecast)] if outcome.forecast else []),
    )


def _print_json(name: str, outcome: "FitOutcome") -> None:
    from mortality_models.cli.views.forecast import last_year_records

    result = outcome.fit
    summary = {"model": name, "params": result.model.params, "n_parameters": result.n_parameters} | result.criteria
    details = {
        "in_sample": outcome.in_sample,
        "converged": result.estimate.converged,
        "diagnostics": result.estimate.all_diagnostics(),
        "shock_years": result.shocks.by_population(result.data),
    }
    print_json(summary | details | ({"forecast": last_year_records(outcome.forecast)} if outcome.forecast else {}))
