"""The parts of a panel that the page's template cannot work out itself."""

import base64
import io
from collections import defaultdict
from itertools import groupby

import numpy as np
from PIL import Image

from mortality_models.report.drawing.figure import Panel, Trace

# The side of the square that paths are drawn in. The page stretches it over the panel.
SIDE = 1000


def path_of(trace: Trace, panel: Panel, size: tuple[int, int] = (SIDE, SIDE)) -> str:
    """The `d` of an SVG path. A dot is a step of no length, which the stroke's round ends make visible."""
    parts = []
    for run in panel.runs(trace):
        points = (run * size).round().astype(int)
        steps = [f"{x} {y}" for x, y in np.diff(points, axis=0).tolist()]
        start = f"M{points[0, 0]} {points[0, 1]}"
        if trace.kind == "dots" or not steps:
            parts.append("h0m".join([start, *steps]) + "h0")
        else:
            parts.append(f"{start}l{' '.join(steps)}")
    return "".join(parts)


def cell_paths(image: Image.Image) -> dict[str, str]:
    """A heatmap as shapes, which no program blurs: the `d` of each colour's cells, in pixels of the image."""
    palette, paths = bytes(image.getpalette() or ()), defaultdict[str, list[str]](list)
    for y, row in enumerate(np.asarray(image).tolist()):
        x = 0
        for code, run in groupby(row):
            length = len(list(run))
            paths[f"#{palette[3 * code : 3 * code + 3].hex()}"].append(f"M{x} {y}h{length}v1h-{length}z")
            x += length
    return {colour: "".join(parts) for colour, parts in paths.items()}


def data_uri(image: Image.Image) -> str:
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
