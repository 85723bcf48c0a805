# A classical law fitted to each year: which one, to which years, and how its parameters are forecast.
model: law
search:
  law: {choices: [gompertz_makeham, gompertz, weibull, de_moivre, heligman_pollard, kannisto]}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima, weighted_trend]}
start:
  - {law: gompertz_makeham, window: 30, jump_off: smoothed, index: drift}
