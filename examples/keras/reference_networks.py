"""The two reference networks, written in Keras. The shipped `lstm` and `deep_wide` compute the same functions."""

from collections.abc import Sequence
from typing import Any

import keras
from keras import layers


def recurrent(shape: Any, units: Sequence[int] = (20, 5), activation: str = "tanh", cell: str = "lstm") -> keras.Model:
    """For `inputs: window`. Stacked recurrent layers read an age's last years, and its sex joins at the output."""
    window, sex = keras.Input((shape.lookback, 1)), keras.Input((1,))
    layer, hidden = {"lstm": layers.LSTM, "gru": layers.GRU}[cell], window
    for depth, size in enumerate(units, start=1):
        hidden = layer(size, activation=activation, return_sequences=depth < len(units))(hidden)
    return keras.Model([window, sex], layers.Dense(shape.outputs)(layers.Concatenate()([hidden, sex])))


def deep_wide(
    shape: Any,
    units: Sequence[int] = (100, 100, 10, 100),
    activation: str = "relu",
    dropout: float = 0.0,
    age_embedding: int = 2,
    sex_embedding: int = 2,
    population_embedding: int = 2,
) -> keras.Model:
    """For `inputs: cell`. The year and the embeddings pass through dense blocks, and also skip to the output."""
    tables = [(shape.ages, age_embedding), (shape.sexes, sex_embedding)]
    if shape.populations > 1:
        tables.append((shape.populations, population_embedding))
    year, labels = keras.Input((1,)), [keras.Input((1,), dtype="int32") for _ in tables]
    embedded = [layers.Flatten()(layers.Embedding(*table)(label)) for table, label in zip(tables, labels, strict=True)]
    deep = wide = layers.Concatenate()([year, *embedded])
    for size in units:
        deep = layers.Dense(size, activation=activation)(deep)
        deep = layers.Dropout(dropout)(layers.BatchNormalization()(deep))
    # An output that starts at zero spares the first epochs from undoing random weights.
    output = layers.Dense(shape.outputs, kernel_initializer="zeros")(layers.Concatenate()([wide, deep]))
    return keras.Model([year, *labels], output)
