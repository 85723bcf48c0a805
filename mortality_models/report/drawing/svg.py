"""The parts of a panel that the page's template cannot work out itself."""

import base64
import io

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


def data_uri(image: Image.Image) -> str:
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
