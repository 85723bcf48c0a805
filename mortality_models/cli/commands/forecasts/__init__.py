"""Using a forecast."""

from mortality_models.cli.commands.forecasts import explain, forecast, life_table, risk

TITLE = "Using a forecast"
COMMANDS = (forecast.forecast, explain.explain, life_table.life_table, risk.risk)
