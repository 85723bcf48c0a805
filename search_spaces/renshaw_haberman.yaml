# Renshaw-Haberman, with and without a trend in its cohort effects.
model: renshaw_haberman
search:
  cohort_trend: {choices: [auto, none]}
  link: {choices: [log, logit]}
  clip: {choices: [0, 3]}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {cohort_trend: none, link: log, clip: 3, window: null, jump_off: fitted, index: drift}
