# A polynomial surface in age and year. Extending a high degree in year diverges, and such a trial is logged as failed.
model: polynomial
search:
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  age_degree: {low: 1, high: 15}
  year_degree: {low: 1, high: 15}
  extrapolation: {choices: [polynomial, drift]}
start:
  - {window: 30, jump_off: smoothed, age_degree: 12, year_degree: 3, extrapolation: drift}
  - {window: null, jump_off: fitted, age_degree: 10, year_degree: 1, extrapolation: polynomial}
  - {window: 20, jump_off: fitted, age_degree: 15, year_degree: 1, extrapolation: polynomial}
