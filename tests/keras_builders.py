"""Keras networks as a user would write them."""

import keras


def dense(shape, units=4):
    window = keras.Input((shape.lookback, 1))
    hidden = keras.layers.Dense(units, activation="tanh")(keras.layers.Flatten()(window))
    return keras.Model(window, keras.layers.Dense(shape.outputs)(hidden))


def sequential(shape, dropout=0.0, penalty=0.0):
    output = keras.layers.Dense(shape.outputs, kernel_regularizer=keras.regularizers.L2(penalty))
    window = keras.Input((shape.lookback, 1))
    return keras.Sequential([window, keras.layers.Flatten(), keras.layers.Dropout(dropout), output])


def named_inputs(shape):
    window, sex = keras.Input((shape.lookback, 1), name="window"), keras.Input((1,), name="sex")
    hidden = keras.layers.Concatenate()([keras.layers.Flatten()(window), sex])
    return keras.Model({"window": window, "sex": sex}, keras.layers.Dense(shape.outputs)(hidden))


def two_outputs(shape):
    return dense(shape._replace(outputs=2))


def without_inputs(shape):
    return keras.Sequential([keras.layers.Dense(1)])


def forgets_to_return(shape):
    dense(shape)


def rescaled(shape):
    """Its last layer has no weights."""
    layers = [keras.layers.Flatten(), keras.layers.Dense(shape.outputs), keras.layers.Rescaling(0.5, offset=-1.0)]
    return keras.Sequential([keras.Input((shape.lookback, 1)), *layers])


def over_ages(shape):
    """For a surface. It starts from the last year's rates."""
    surface = keras.Input((shape.lookback, shape.ages))
    by_age = keras.layers.Permute((2, 1))(surface)
    change = keras.layers.Conv1D(shape.outputs, 3, padding="same", kernel_initializer="zeros")(by_age)
    return keras.Model(surface, by_age[:, :, -1:] + change / 50)
