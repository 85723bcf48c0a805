# A first sweep, under a minute long. It names no last year, so --data can point it at any data.
name: quickstart
data:
  source: us
  years: 1950-
  ages: 0-99
backtest: {horizon: 10, folds: 3, step: 5, test_years: 10}
objective: balanced_deviance
baselines: [naive, random_walk, lee_carter]
search:
  arima: {trials: 16}
  polynomial: {trials: 16}
  local_trend: {trials: 12}
  lstm: {space: improvement_lstm, trials: 6}
  deep_wide: {space: improvement_deep_wide, trials: 6}
