"""`mortality retrain`"""

import json
import sys
import time
from typing import Annotated, Any

import typer

from mortality_models.cli.options.compute import Address, GpusPerTrial, OptunaStorage, Seed, TimeLimit, Trials, Workers
from mortality_models.cli.options.data import with_data_options
from mortality_models.cli.options.store import EnvFile, ExperimentName, StoreOption
from mortality_models.cli.stopping import stoppable
from mortality_models.cli.views.retrain import announce, print_outcome, summary


@with_data_options()
def retrain(
    data_options: dict[str, Any],
    experiment: ExperimentName,
    trials: Trials = None,
    seed: Seed = None,
    force: Annotated[
        bool, typer.Option("--force", help="Retrain even if the data is unchanged, or has lost years or populations.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")] = False,
    store: StoreOption = None,
    env_file: EnvFile = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    gpus_per_trial: GpusPerTrial = None,
    address: Address = None,
    optuna_storage: OptunaStorage = None,
) -> None:
    """Bring the champion up to date if its data or its basis has changed.

    The data flags of the champion's sweep still apply, unless given again. The exit code is 3 while a version is held.
    """
    with stoppable() as stop:
        import psutil

        from mortality_models.cli.views.progress import sweep_display
        from mortality_models.search.experiment import experiment_name
        from mortality_models.search.runtime.session import Compute
        from mortality_models.workflows.retrain import run as workflow
        from mortality_models.workflows.retrain.request import Request
        from mortality_models.workflows.sweep.options import SweepOptions

        if not sys.stderr.isatty():
            print(f"{time.strftime('%Y-%m-%d %H:%M:%S')} retrain {experiment_name(experiment)}", file=sys.stderr)
        request = Request(experiment, data_options, trials, time_limit, force, seed)
        compute = Compute(workers, gpus_per_trial, address)
        options = SweepOptions(compute, optuna_storage, started=psutil.Process().create_time(), stop=stop)
        with sweep_display() as progress:
            outcome = workflow.retrain(request, store, options, progress, announce)
    if as_json:
        print(json.dumps(summary(outcome), indent=2))
    else:
        print_outcome(outcome, experiment, store)
    raise typer.Exit(outcome.decision.exit_code)
