"""`mortality sweep`"""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_models.cli.options.compute import Address, GpusPerTrial, OptunaStorage, Seed, TimeLimit, Trials, Workers
from mortality_models.cli.options.data import with_data_options
from mortality_models.cli.options.store import ExperimentName, StoreOption, command_line
from mortality_models.cli.stopping import stoppable

if TYPE_CHECKING:
    from mortality_models.workflows.sweep.options import SweepOptions
    from mortality_models.workflows.sweep.request import SweepRequest


@with_data_options()
def sweep(
    data_options: dict[str, Any],
    experiment: ExperimentName,
    trials: Trials = None,
    seed: Seed = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue or extend the experiment's last sweep.")] = False,
    each_population: Annotated[
        bool, typer.Option("--each-population", help="Sweep every population alone, as the experiment NAME-POPULATION.")
    ] = False,
    store: StoreOption = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    gpus_per_trial: GpusPerTrial = None,
    address: Address = None,
    optuna_storage: OptunaStorage = None,
) -> None:
    """Search each family of models, and rank the winners against the baselines."""
    with stoppable() as stop:
        import psutil

        from mortality_models.cli.views.leaderboard import print_leaderboard, print_next_steps
        from mortality_models.cli.views.progress import sweep_display
        from mortality_models.search.runtime.capacity import Compute
        from mortality_models.workflows.sweep import request as workflow
        from mortality_models.workflows.sweep.options import SweepOptions, Unfinished

        request = workflow.SweepRequest(experiment, data_options, trials, time_limit, resume, store, seed)
        compute = Compute(workers, gpus_per_trial, address)
        options = SweepOptions(compute, optuna_storage, started=psutil.Process().create_time(), stop=stop)
        if each_population:
            raise typer.Exit(_sweep_each(request, options, experiment, store))
        try:
            with sweep_display() as progress:
                outcome = workflow.sweep(request, options, progress)
        except Unfinished as unfinished:
            print_leaderboard(unfinished.leaderboard)
            _say_how_to_resume(str(unfinished))
            raise typer.Exit(1) from None
    print_leaderboard(outcome.leaderboard)
    print_next_steps(outcome.decision, experiment, store)
    raise typer.Exit(outcome.decision.exit_code)


def _sweep_each(request: "SweepRequest", options: "SweepOptions", experiment: str, store: str | None) -> int:
    """Gives the exit code."""
    from mortality_models.cli.views.each_population import print_champions, set_display
    from mortality_models.workflows.sweep.each_population import shortfall, sweep_each

    with set_display() as progress:
        outcomes = sweep_each(request, options, progress)
    print_champions(outcomes)
    boards = [outcome.leaderboard for outcome in outcomes if outcome.leaderboard]
    if boards:
        print("\nCompare the models over all populations, or look at one:")
        for words in (("table", experiment, "--by", "population"), ("leaderboard", boards[0].experiment)):
            print(f"  {command_line(*words, store=store)}")
    if len(boards) < len(outcomes):
        _say_how_to_resume(shortfall(outcomes))
        return 1
    return 3 if any(board.decision == "held" for board in boards) else 0


def _say_how_to_resume(cause: str) -> None:
    again = command_line(*(word for word in sys.argv[1:] if word != "--resume"), "--resume")
    print(f"\n{cause}\nFinished trials are kept. To go on:\n  {again}", file=sys.stderr)
