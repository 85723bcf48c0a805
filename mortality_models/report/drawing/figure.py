"""What a figure shows, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from PIL import Image

from mortality_models.data.mortality_data import Array
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.axes import Axis

# Few enough that their edges read as contour lines. Odd, so that a diverging scale has a middle.
_SHADES = 21
Kind = Literal["line", "bold", "dashed", "dots", "band", "bars"]
Stretch = tuple[float, float]


@dataclass(frozen=True)
class Trace:
    """A band, or upright bars, lie between `y` and `upper`. A trace with a label is in the figure's legend."""

    kind: Kind
    x: Array
    y: Array
    colour: str
    label: str = ""
    upper: Array | None = None
    # Of a line in SVG: the lengths of its dashes and gaps, where colour alone cannot tell so many lines apart.
    dashes: tuple[float, ...] = ()


@dataclass(frozen=True)
class ColourScale:
    axis: Axis
    stops: tuple[str, ...]
    label: str

    @property
    def shades(self) -> list[str]:
        return colours.shades(self.stops, _SHADES)

    def image(self, values: Array, empty: Array) -> Image.Image:
        """One pixel a cell, with the first row at the bottom."""
        places = self.axis.place(values)
        codes = np.where(np.isnan(places), _SHADES + empty, np.floor(places * _SHADES).clip(0, _SHADES - 1))
        image = Image.fromarray(codes[::-1].astype(np.uint8))
        image.putpalette(bytes.fromhex("".join([*self.shades, colours.UNKNOWN, colours.EMPTY]).replace("#", "")))
        return image


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    traces: Sequence[Trace] = ()
    # A heatmap, which fills the panel.
    image: Image.Image | None = None
    # Where an upright line parts the past from the forecast.
    divide: float | None = None
    # The stretches of the x axis that are shock years.
    shocks: Sequence[Stretch] = ()

    @classmethod
    def of(
        cls,
        title: str,
        traces: Sequence[Trace],
        *,
        divide: float | None = None,
        shocks: Sequence[Stretch] = (),
        from_zero: bool = False,
        **y: Any,
    ) -> "Panel":
        """With axes that fit the traces. `y` holds the options of the upright axis."""
        across = Axis.around((trace.x for trace in traces), whole=True, pad=0.02)
        heights = [part for trace in traces for part in (trace.y, trace.upper) if part is not None]
        return cls(title, across, Axis.around([*heights, [0] * from_zero], **y), traces, None, divide, shocks)

    @property
    def shock_places(self) -> list[Stretch]:
        places = self.x.place(np.reshape(self.shocks, (-1, 2))).clip(0, 1).tolist()
        return [(start, stop) for start, stop in places if start < stop]

    def runs(self, trace: Trace) -> list[Array]:
        """The trace's unbroken stretches, each shaped (point, 2), from (0, 0) at the top left to (1, 1).

        A band's stretch is its outline, and each bar is one.
        """
        edges = [trace.y] if trace.upper is None else [trace.y, trace.upper]
        table = np.column_stack([self.x.place(trace.x), *(1 - self.y.place(edge) for edge in edges)])
        known = np.flatnonzero(np.isfinite(table).all(axis=1))
        if trace.kind == "bars":
            return list(table[known][:, [[0, 1], [0, 2]]].clip(0, 1))
        runs = [table[run].clip(0, 1) for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run)]
        return runs if trace.upper is None else [np.vstack([run[:, :2], run[::-1, ::2]]) for run in runs]


@dataclass(frozen=True)
class Figure:
    title: str
    # What the axes measure.
    measure: str
    panels: Sequence[Panel]
    # What to look for.
    caption: str = ""
    columns: int = 2
    scale: ColourScale | None = None
    # Colours of a heatmap that are not on its scale, by meaning.
    swatches: Mapping[str, str] = field(default_factory=dict)
    # When the figure repeats for each series, the number of panels that one takes.
    per_series: int = 0
    # For a file of its own: its name, if the title varies, and what the axes show, across and upwards. The panels
    # take those pairs in turn.
    name: str = ""
    axis_labels: Sequence[tuple[str, str]] = ()

    @property
    def most_ticks(self) -> tuple[int, int]:
        """Across and upwards: as many as leave their labels apart."""
        return (4, 5) if self.columns > 2 else (7, 7)

    @property
    def all_swatches(self) -> dict[str, str]:
        has_shocks = any(panel.shock_places for panel in self.panels)
        return {**self.swatches, **({"shock year": colours.SHOCK} if has_shocks else {})}

    @property
    def legend(self) -> list[Trace]:
        return list({trace.label: trace for panel in self.panels for trace in panel.traces if trace.label}.values())


def on_one_scale(panels: Sequence[Panel]) -> list[Panel]:
    low, high = min(panel.y.low for panel in panels), max(panel.y.high for panel in panels)
    return [replace(panel, y=replace(panel.y, low=low, high=high)) for panel in panels]
