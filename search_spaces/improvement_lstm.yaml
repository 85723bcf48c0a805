# A recurrent network that learns yearly improvement from recent paces: its window, depth, sizes and training.
model: lstm
fixed: {target: changes, loss: balanced_deviance, steps_ahead: 20, half_life: 10, epochs: 5, steps_per_epoch: 20}
search:
  lookback: {choices: [6, 10, 14]}
  layers: {low: 1, high: 2}
  units: {choices: [5, 10, 20], per: layers}
  learning_rate: {low: 0.01, high: 0.08, log: true}
  weight_decay: {low: 1.0, high: 8.0, log: true}
start:
  - {lookback: 14, units: [10], learning_rate: 0.04, weight_decay: 2.0}
