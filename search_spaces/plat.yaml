# Plat, with and without its term for the younger ages.
model: plat
search:
  factors: {low: 2, high: 3}
  link: {choices: [log, logit]}
  clip: {choices: [0, 3]}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {factors: 3, link: log, clip: 0, window: 20, jump_off: fitted, index: drift}
