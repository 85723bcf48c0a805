# Which models compete for each age group, how wide the groups are, and how many years judge them.
model: best_by_age
search:
  members:
    choices:
      - [{model: lee_carter, params: {index: arima}}, ar_arch]
      - [lee_carter, ar_arch, random_walk]
      - [{model: lee_carter, params: {jump_off: smoothed}}, {model: mortality_trend, params: {child_age: 20}}, ar_arch]
  window: {choices: [null, 30, 40]}
  group_width: {choices: [5, 10, 20]}
  holdout: {choices: [5, 10]}
