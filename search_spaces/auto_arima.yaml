# Lee-Carter with an ARIMA order that Box-Jenkins chooses from each fold's training years.
model: lee_carter
fixed: {index: auto_arima}
search:
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index.criterion: {choices: [aic, bic]}
  index.innovations: {choices: [gaussian, student_t]}
