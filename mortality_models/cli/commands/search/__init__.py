"""Finding the best model."""

from mortality_models.cli.commands.search import compare, init, leaderboard, report, sweep, sweeps, table, ui

TITLE = "Finding the best model"
COMMANDS = (
    init.init,
    sweep.sweep,
    sweeps.sweeps,
    leaderboard.leaderboard,
    compare.compare,
    table.table,
    report.report,
    ui.ui,
)
