"""`mortality backtest`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_models.cli.data_options import with_data_options
from mortality_models.cli.model_options import AsJson, Assignments, ModelName, Seed, data_from, describe, model_from
from mortality_models.cli.output import heading, note, print_json, settings_text, show, table, warn

if TYPE_CHECKING:
    from mortality_models.evaluation.backtest import BacktestResult
    from mortality_models.evaluation.scores import Scores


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
    from mortality_models.evaluation.metrics import METRICS, finite_only, skill
    from mortality_models.evaluation.plan import BacktestPlan

    model, plain = model_from(name, assignments), model_from("lee_carter", None)
    lengths = {"horizon": horizon, "folds": folds, "step": step, "test_years": test_years}
    plan, data = BacktestPlan.checked(lengths, "backtest"), data_from(data_options)
    origins = ", ".join(str(fold.origin(data)) for fold in plan.validation_folds(data))
    note(f"Backtesting {name} from {origins}")
    result = run_backtest(model, data, plan, seed=seed)
    reference = _parts(result if model == plain else run_backtest(plain, data, plan))
    columns = {
        part: own.overall | finite_only({"skill": skill(own.overall["mse_log"], reference[part].overall["mse_log"])})
        for part, own in _parts(result).items()
    }
    if not result.converged:
        warn("a fit did not converge, so these scores may not show the model at its best.")
    if as_json:
        print_json({"model": name, "params": model.params, "validation": {}, "test": {}} | columns)
        return
    rows = [(key, *(own.get(key) for own in columns.values())) for key in METRICS if key in columns["validation"]]
    show(heading(name, settings_text(model.params), describe(data)), table(("Metric", *columns), rows))


def _parts(result: "BacktestResult") -> "dict[str, Scores]":
    return {"validation": result.validation} | ({"test": result.test} if result.test else {})
