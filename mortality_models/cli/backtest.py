"""`mortality backtest`"""

import json
from typing import Annotated, Any

import typer

from mortality_models.cli.data_options import with_data_options
from mortality_models.cli.model_options import AsJson, Assignments, ModelName, Seed, data_from, model_from


@with_data_options()
def backtest(
    data_options: dict[str, Any],
    name: ModelName,
    assignments: Assignments = None,
    horizon: Annotated[int, typer.Option(help="Years that each fold forecasts.")] = 10,
    folds: Annotated[int, typer.Option(help="Validation folds.")] = 3,
    step: Annotated[int, typer.Option(help="Years between the folds' origins.")] = 5,
    test_years: Annotated[int, typer.Option(help="Last years held back as a test.")] = 10,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Score one model's blind forecasts of past years."""
    from mortality_models.evaluation.backtest import backtest as run_backtest
    from mortality_models.evaluation.plan import BacktestPlan

    model = model_from(name, assignments)
    plan = BacktestPlan.checked(
        {"horizon": horizon, "folds": folds, "step": step, "test_years": test_years}, "backtest"
    )
    result = run_backtest(model, data_from(data_options), plan, seed=seed)
    test = result.test.overall if result.test else {}
    summary = {"model": name, "params": model.params, "validation": result.validation.overall, "test": test}
    print(json.dumps(summary, indent=2) if as_json else summary)
