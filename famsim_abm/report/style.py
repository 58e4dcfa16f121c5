"""All figures share this look. None uses pyplot, so there is no window or global state."""

import warnings
from collections.abc import Sequence
from io import BytesIO
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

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
PALE = "#B8BEC8"  # of what is shown only for comparison
WIDE = (9.5, 3.6)  # inches, of a figure across the page
_DPI = 130
_MOST_ROWS_IN_A_LEGEND = 18
_MOST_DOTTED_YEARS = 3


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.0), **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its styled axes, in reading order."""
    figure = Figure(figsize=size, dpi=_DPI, layout="constrained")
    all_axes = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in all_axes:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#E5E7EB", linewidth=0.8)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    return figure, all_axes


def colours_for(count: int) -> Sequence[str]:
    """Return this many colours: the palette's if it has enough, or else a range of shades."""
    if count <= len(COLOURS):
        return COLOURS[:count]
    return [to_hex(shade) for shade in colormaps["viridis"](np.linspace(0, 0.92, count))]


def plot_years(axes: Axes, years: Any, values: "pd.Series[Any]", **style: Any) -> None:
    """Draw a line over whole years, with dots if it is too short to be seen without them."""
    if values.count() <= _MOST_DOTTED_YEARS:
        style["marker"] = "o"
    axes.plot(years, values.astype(float), **style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=7, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")


def legend_beside(axes: Axes) -> None:
    """Name the series to the right of the axes, in as many columns as they need."""
    columns = ceil(len(axes.get_legend_handles_labels()[1]) / _MOST_ROWS_IN_A_LEGEND)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=columns)


def draw_bars(axes: Axes, left: Any, right: Any, bottom: Any, top: Any, **style: Any) -> None:
    """Draw many bars at once, which is much quicker than `Axes.bar`. The caller sets the limits."""
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    bars = PolyCollection(list(corners.transpose(2, 0, 1)), linewidth=0, snap=True, **style)
    axes.add_collection(bars, autolim=False)


def plain(text: str) -> str:
    """Return users' text safe for a label: Matplotlib reads `$` as maths and hides a first `_`."""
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
