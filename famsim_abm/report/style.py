"""The look that all figures share. No pyplot, so no window, global state or backend."""

import warnings
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

# Okabe and Ito's palette, which people with any colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, GREY = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#C9BC2A",
    "#6B7280",
)
DPI = 130


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.0), **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its styled axes, in reading order."""
    figure = Figure(figsize=size, dpi=DPI, layout="constrained")
    all_axes = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in all_axes:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#E5E7EB", linewidth=0.8)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    return figure, all_axes


def draw_bars(axes: Axes, left: Any, right: Any, bottom: Any, top: Any, **style: Any) -> None:
    """Much quicker than `Axes.bar`, which makes an artist of each. The limits are the caller's."""
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    bars = PolyCollection(list(corners.transpose(2, 0, 1)), linewidth=0, snap=True, **style)
    axes.add_collection(bars, autolim=False)


def plain(text: str) -> str:
    """Users' text for a label: Matplotlib reads `$` as maths and hides a leading `_`."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def png(figure: Figure) -> bytes:
    data = BytesIO()
    with warnings.catch_warnings():
        # A label in a script that the bundled font lacks is drawn as boxes; tables still have it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        # `savefig` would draw everything twice, once for the layout alone.
        canvas: Any = FigureCanvasAgg(figure)
        canvas.print_png(data, metadata={"Software": None})
    return data.getvalue()
