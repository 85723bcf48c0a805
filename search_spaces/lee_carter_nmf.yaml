# Lee-Carter fitted by non-negative factorisation, with a random walk for its index.
model: lee_carter
fixed: {method: nmf}
search:
  adjust: {choices: [none, total_deaths, deaths_by_age, life_expectancy]}
  factors: {low: 1, high: 3}
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
start:
  - {adjust: none, factors: 1, window: null, jump_off: fitted}
  - {adjust: none, factors: 1, window: 30, jump_off: smoothed}
