# The most accurate sweep: models that learn from many countries at once, and their ensemble. No years are held back.
#   mortality sweep panel --data FOLDER_OF_COUNTRIES
name: panel
data:
  years: 1950-
  ages: 0-99
  sexes: [female, male]
backtest: {horizon: 10, folds: 3, step: 5, test_years: 0}
objective: balanced_deviance
baselines: [naive, random_walk, lee_carter]
prune: all
search:
  local_trend: {trials: 10}
  li_lee: {trials: 2}
  lstm: {space: improvement_lstm, trials: 6}
  deep_wide: {space: improvement_deep_wide, trials: 6}
