name: own-model
data: {source: denmark}
backtest: {horizon: 5, folds: 3, step: 3, test_years: 5}
search:
  damped:
    trials: 12
    space:
      model: damped_trend:DampedTrend
      search:
        damping: {low: 0.8, high: 1.0}
        window: {choices: [10, 15, 20]}
