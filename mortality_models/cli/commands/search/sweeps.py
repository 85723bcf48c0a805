"""`mortality sweeps`"""

from mortality_models.cli.options.model import AsJson
from mortality_models.cli.options.store import ExperimentName, StoreOption
from mortality_models.cli.views.output import print_json, show, table


def sweeps(experiment: ExperimentName, as_json: AsJson = False, store: StoreOption = None) -> None:
    """List an experiment's sweeps, with the numbers that --sweep takes."""
    from mortality_models.workflows.sweep_list import list_sweeps

    found = list_sweeps(experiment, store)
    if as_json:
        print_json(found)
        return
    rows = [
        (
            str(one["sweep"]),
            one["run_id"][:8],
            one["started"][:16].replace("T", " "),
            one["leader"] or "-",
            f"v{one['version']} {one['decision']}" if one["status"] == "finished" else one["status"],
            one["validation_years"],
        )
        for one in found
    ]
    show(table(("#", "Run", "Begun", "Leader", "Result", "Validation"), rows, labels=5))
