# A trend, an autoregression and ARCH errors for each age. A cubic trend seldom survives a decade, so 2 is the highest.
model: ar_arch
search:
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, smoothed]}
  trend_degree: {low: 0, high: 2}
  innovations: {choices: [gaussian, student_t]}
start:
  - {window: 30, jump_off: smoothed, trend_degree: 1, innovations: gaussian}
