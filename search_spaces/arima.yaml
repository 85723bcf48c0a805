# Lee-Carter with an ARIMA index: its order and drift, the years it is fitted to, and where the forecast starts.
model: lee_carter
fixed: {index: arima}
search:
  window: {choices: [null, 20, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index.p: {low: 0, high: 4}
  index.d: {low: 0, high: 2}
  index.q: {low: 0, high: 4}
  index.drift: {choices: [true, false], when: {index.d: [0, 1]}}
start:
  - {window: 30, jump_off: smoothed, index.p: 0, index.d: 1, index.q: 1, index.drift: true}
  - {window: null, jump_off: fitted, index.p: 0, index.d: 1, index.q: 1, index.drift: true}
  - {window: null, jump_off: fitted, index.p: 1, index.d: 1, index.q: 0, index.drift: true}
