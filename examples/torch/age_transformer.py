"""A small transformer that attends over ages, for `inputs: surface` and `target: changes`."""

import torch
from torch import nn


class AgeTransformer(nn.Module):
    """Each age is a token, made from its recent changes. With local attention it sees only the ages within `reach`."""

    def __init__(self, shape, width=16, depth=1, heads=2, attention="full", reach=5, dropout=0.0):
        super().__init__()
        self.read = nn.Linear(shape.lookback, width)
        # Each age's embedding starts as waves over the ages, so that neighbours start alike.
        self.age = nn.Parameter(torch.cos(torch.linspace(0, torch.pi, shape.ages)[:, None] * torch.arange(width) / 2))
        self.sex = nn.Embedding(shape.sexes, width)
        layer = nn.TransformerEncoderLayer(width, heads, 2 * width, dropout, batch_first=True, norm_first=True)
        self.encoder = nn.TransformerEncoder(layer, depth, enable_nested_tensor=False)
        self.write = nn.Linear(width, shape.outputs)
        # It starts from a forecast of no change, and with no difference between the sexes.
        for weight in (*self.write.parameters(), self.sex.weight):
            nn.init.zeros_(weight)
        ages = torch.arange(shape.ages)
        self.register_buffer("too_far", (ages[:, None] - ages).abs() > reach if attention == "local" else None)

    def forward(self, surface, sex):
        # The scaled rates of all ages span -1 to 1, so a decade's change at one age is small.
        changes = 10 * (surface - surface[:, -1:])  # (batch, lookback, ages)
        tokens = self.read(changes.mT) + self.age + self.sex(sex)  # (batch, ages, width)
        return self.write(self.encoder(tokens, mask=self.too_far))  # (batch, ages, outputs)
