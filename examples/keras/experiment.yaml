# Two networks written in Keras, against Lee-Carter. Run: mortality sweep examples/keras/experiment.yaml
name: keras
data: {source: us, years: 1950-, ages: 0-99}
baselines: [naive, lee_carter]
search:
  keras_recurrent: {trials: 4, space: recurrent.yaml}
  keras_deep_wide: {trials: 4, space: deep_wide.yaml}
