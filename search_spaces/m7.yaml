# M7, made for ages from about 50. With younger ages it leans on the jump-off.
model: m7
search:
  link: {choices: [log, logit]}
  clip: {choices: [0, 3]}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {link: logit, clip: 3, window: 30, jump_off: smoothed, index: drift}
