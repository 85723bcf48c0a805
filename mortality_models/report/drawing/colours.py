"""The colours of every figure. They stay apart for readers who confuse red and green."""

from collections.abc import Sequence

import numpy as np
from PIL import ImageColor

INK, GREY, GRID = "#1d2530", "#7d8590", "#e6e8eb"
BLUE, ORANGE, GREEN, PURPLE, RED = "#1a5fa8", "#d07a12", "#2a8f7a", "#8a63b0", "#b5372f"
DISTINCT = (BLUE, ORANGE, GREEN, PURPLE, RED)
# For more lines than those, with dashes to help.
MANY = (*DISTINCT, "#56b4e9", INK)
BAND = "#d3e2f3"
# A shock year has a strip above its panel, and a shade behind the traces.
SHOCK, SHOCK_SHADE = "#e9b44c", "#fcf2dc"
# Cells of a heatmap that have no value: nobody died, or nothing is known.
EMPTY, UNKNOWN = "#8a8f98", "#dcdee2"

RISING = ("#fffbe6", "#f3e19a", "#a9d29a", "#52b3ab", "#2f82b5", "#33489a", "#251a52")
DIVERGING = ("#1a4f8f", "#6ea6d0", "#fbfaf8", "#e8956f", "#9c2423")
EARLY_TO_LATE = ("#e0b45a", "#58a99a", "#173f80")


def shades(stops: Sequence[str], count: int) -> list[str]:
    """So many evenly spaced colours through the stops."""
    channels = np.array([ImageColor.getrgb(stop) for stop in stops]).T
    wanted, given = np.linspace(0, 1, count), np.linspace(0, 1, len(stops))
    mixed = np.stack([np.interp(wanted, given, channel) for channel in channels], axis=1)
    return [f"#{colour.tobytes().hex()}" for colour in mixed.round().astype(np.uint8)]
