# Each age's own drift, and the years over which it is measured.
model: random_walk
search:
  window: {choices: [null, 10, 15, 20, 30, 40]}
