# Lee-Carter in all its classical forms: how it is fitted, to which years, and how its index is forecast.
model: lee_carter
search:
  method: {choices: [svd, nmf, poisson]}
  adjust: {choices: [none, total_deaths, deaths_by_age, life_expectancy], when: {method: [svd, nmf]}}
  factors: {low: 1, high: 3}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index: {choices: [drift, arima]}
start:
  - {method: svd, adjust: none, factors: 1, window: 30, jump_off: smoothed, index: drift}
  - {method: poisson, factors: 1, window: 30, jump_off: smoothed, index: drift}
