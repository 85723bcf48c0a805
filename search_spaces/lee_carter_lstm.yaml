# Lee-Carter with a recurrent network for its index. Fix index to lstm or gru to search one kind of cell.
model: lee_carter
search:
  index: {choices: [lstm, gru]}
  window: {choices: [null, 30, 40]}
  jump_off: {choices: [fitted, observed, smoothed]}
  index.lags: {low: 1, high: 10}
  layers: {low: 1, high: 3}
  index.units: {choices: [4, 8, 16, 32], per: layers}
  index.activation: {choices: [relu, tanh]}
  index.optimizer: {choices: [adam, rmsprop]}
  index.dropout: {choices: [0.0, 0.1, 0.5]}
# The model's own index is a random walk, which is no network.
defaults: {index: lstm}
start:
  - window: 30
    jump_off: smoothed
    index.lags: 5
    index.units: [8]
    index.activation: tanh
    index.optimizer: adam
    index.dropout: 0.0
