# A deep-and-wide network that learns yearly improvement from recent paces: its window, depth, sizes and training.
model: deep_wide
fixed: {target: changes, loss: balanced_deviance, steps_ahead: 20, half_life: 10, epochs: 5, steps_per_epoch: 20}
search:
  lookback: {choices: [6, 10, 14]}
  activation: {choices: [relu, tanh]}
  layers: {low: 1, high: 4}
  units: {choices: [10, 30, 100], per: layers}
  learning_rate: {low: 0.01, high: 0.06, log: true}
  weight_decay: {low: 4.0, high: 20.0, log: true}
start:
  - {lookback: 14, activation: relu, units: [30], learning_rate: 0.03, weight_decay: 7.0}
