# Li-Lee: one trend for all series, from which each departs only for a while.
model: li_lee
search:
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {window: 30, jump_off: smoothed, index: drift}
