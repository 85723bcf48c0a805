"""Backtests and metrics: the only place that splits data and scores forecasts."""
