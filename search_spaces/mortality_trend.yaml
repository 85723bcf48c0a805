# The mortality trend model with its childhood term. Fix child_age to null to search the model without it.
model: mortality_trend
search:
  window: {choices: [null, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  child_age: {low: 10, high: 35}
  old_age: {choices: [80, 85]}
  h: {low: 1, high: 20}
  cohort: {choices: [false, true]}
# The model's own default has no childhood term.
defaults: {child_age: 30}
start:
  - {window: 30, jump_off: smoothed, child_age: 30, old_age: 85, h: 10, cohort: false}
