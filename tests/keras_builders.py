"""Keras networks as a user would write them."""

import keras


def dense(shape, units=4):
    window = keras.Input((shape.lookback, 1))
    hidden = keras.layers.Dense(units, activation="tanh")(keras.layers.Flatten()(window))
    return keras.Model(window, keras.layers.Dense(shape.outputs)(hidden))
