"""The many ways in which PyTorch modules are written, sound and faulty. Each is a builder."""

import random

import numpy as np
import torch
from torch import nn

from tests.torch_builders import dense


class Linear(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.layer = nn.Linear(shape.lookback, shape.outputs)

    def forward(self, window):
        return self.layer(window[..., 0])


class Recurrent(nn.Module):
    def __init__(self, shape, batch_first=True):
        super().__init__()
        self.lstm, self.write = nn.LSTM(1, 4, batch_first=batch_first), nn.Linear(5, shape.outputs)
        nn.init.zeros_(self.write.weight)

    def forward(self, window, sex):
        self.lstm.flatten_parameters()
        return self.write(torch.cat([self.lstm(window)[0][:, -1], sex], dim=1))


class Attending(nn.Module):
    def __init__(self, shape, batch_first=True):
        super().__init__()
        layer = nn.TransformerEncoderLayer(4, 2, 8, dropout=0.1, batch_first=batch_first)
        self.read, self.encoder = nn.Linear(1, 4), nn.TransformerEncoder(layer, 1, enable_nested_tensor=False)
        self.write = nn.Linear(4, shape.outputs)
        self.register_buffer("later", torch.ones(shape.lookback, shape.lookback, dtype=torch.bool).triu(1))
        self.is_masked = batch_first

    def forward(self, window, mask=None):
        assert mask is None
        return self.write(self.encoder(self.read(window), self.later if self.is_masked else None)[:, -1])


class Embedded(nn.Module):
    """For cells."""

    def __init__(self, shape, ages=None):
        super().__init__()
        counts = (ages or shape.ages, shape.sexes, shape.populations)
        self.tables = nn.ModuleList(nn.Embedding(count, 4) for count in counts)
        hidden = [nn.Linear(13, 16), nn.BatchNorm1d(16), nn.ReLU(), nn.Dropout(0.05)]
        self.layers = nn.Sequential(*hidden, nn.Linear(16, shape.outputs))

    def forward(self, year, *labels):
        embedded = [table(label[:, 0]) for table, label in zip(self.tables, labels, strict=True)]
        return self.layers(torch.cat([year, *embedded], dim=1))


def lazy(shape):
    return nn.Sequential(nn.Flatten(), nn.LazyLinear(4), nn.LazyBatchNorm1d(), nn.LazyLinear(shape.outputs))


class Squeezed(Linear):
    def forward(self, window):
        return super().forward(window).squeeze()


class RandomFeatures(Linear):
    """Its random constants are neither parameters nor buffers."""

    def __init__(self, shape):
        super().__init__(shape)
        self.gain = 1 + (torch.rand(1).item() + np.random.rand() + random.random()) / 10  # noqa: NPY002

    def forward(self, window):
        return self.gain * super().forward(window)


class AlwaysDrops(Linear):
    def forward(self, window):
        return super().forward(nn.functional.dropout(window, 0.001))


class OwnRunningMean(Linear):
    def __init__(self, shape):
        super().__init__(shape)
        self.register_buffer("mean", torch.zeros(()), persistent=False)

    def forward(self, window):
        if self.training:
            self.mean = 0.5 * self.mean + 0.5 * window.mean()
        return super().forward(window - self.mean)


class InPlace(Linear):
    """Computes what `Linear` does."""

    def forward(self, window):
        window *= 2
        self.layer.weight.data = self.layer.weight.data.clamp(-100, 100)
        return super().forward(window / 2)


class OptionalSex(Linear):
    def forward(self, window, scale=1.0, sex=None):
        assert scale == 1.0
        return super().forward(window) + sex / 100


def partly_frozen(shape):
    network = dense(shape)
    network[1].requires_grad_(False)
    return network


class Shortcut(Linear):
    def forward(self, window):
        return super().forward(window) + window[:, -1]


def forgets_to_return(shape):
    dense(shape)


def returns_the_class(shape):
    return Linear


def bare_lstm(shape):
    return nn.LSTM(1, shape.outputs, batch_first=True)


def two_outputs(shape):
    return dense(shape._replace(outputs=2))


def without_weights(shape):
    return dense(shape).requires_grad_(False)


def without_forward(shape):
    return nn.ModuleList([dense(shape)])


class Greedy(Linear):
    def forward(self, window, sex, country):
        return super().forward(window)


class SkipsAge(Embedded):
    def forward(self, year, sex):
        return year


class InDoubles(Linear):
    def forward(self, window):
        return self.layer.double()(window[..., 0].double())


class YearsFirst(Linear):
    """For a surface."""

    def forward(self, surface):
        return self.layer(surface.mT).mT


class FailsInTraining(Linear):
    def forward(self, window):
        return super().forward(window.log2(3) if self.training else window)


_LAYER = nn.Linear(3, 1)


def reuses_a_layer(shape):
    return nn.Sequential(nn.Flatten(), _LAYER)
