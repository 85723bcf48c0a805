"""PyTorch networks as a user would write them."""

from torch import nn


def dense(shape, units=4, dropout=0.0):
    hidden = [nn.Linear(shape.lookback, units), nn.Tanh(), nn.Dropout(dropout)]
    return nn.Sequential(nn.Flatten(), *hidden, nn.Linear(units, shape.outputs))


class OverAges(nn.Module):
    """For a surface. It starts from the last year's rates."""

    def __init__(self, shape, span=3):
        super().__init__()
        self.convolve = nn.Conv1d(shape.lookback, 4, span, padding="same")
        self.sex, self.population = nn.Embedding(shape.sexes, 4), nn.Embedding(shape.populations, 4)
        self.write = nn.Linear(4, shape.outputs)

    def forward(self, surface, sex, population):
        hidden = self.convolve(surface).mT + self.sex(sex) + self.population(population)
        return surface[:, -1, :, None] + self.write(hidden.tanh()) / 50
