# Cairns-Blake-Dowd, made for ages from about 50. With younger ages it leans on the jump-off.
model: cbd
search:
  link: {choices: [log, logit]}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {link: logit, window: 30, jump_off: smoothed, index: drift}
