# The age-period-cohort model.
model: apc
search:
  link: {choices: [log, logit]}
  clip: {choices: [0, 3]}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {link: log, clip: 0, window: 20, jump_off: fitted, index: drift}
