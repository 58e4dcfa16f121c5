"""Matplotlib draws a picture as a PNG image."""

from io import BytesIO

from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from famsim_abm.diagram.shapes import Box, Line, Picture, Polygon, Shape, Text

_POINTS_PER_INCH = 72  # one unit of the picture is one point
_MAGNIFICATION = 2
_LONGEST_SIDE = 16_000  # pixels
_DEJAVU_SCALE = 0.88  # Matplotlib's own font is wider than a browser's


def to_png(picture: Picture) -> bytes:
    magnification = min(_MAGNIFICATION, _LONGEST_SIDE / max(picture.width, picture.height))
    inches = (picture.width / _POINTS_PER_INCH, picture.height / _POINTS_PER_INCH)
    figure = Figure(figsize=inches, dpi=_POINTS_PER_INCH * magnification)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, picture.width), ylim=(picture.height, 0))
    axes.set_axis_off()
    for order, shape in enumerate(picture.shapes):
        _draw(axes, shape, order)
    data = BytesIO()
    figure.savefig(data, format="png", metadata={"Software": None})
    return data.getvalue()


def _draw(axes: Axes, shape: Shape, order: int) -> None:
    match shape:
        case Box():
            box = patches.FancyBboxPatch(
                (shape.x, shape.y),
                shape.width,
                shape.height,
                boxstyle=f"round,pad=0,rounding_size={shape.radius}",
                facecolor=shape.fill,
                edgecolor=shape.outline,
                linewidth=shape.outline_width,
                linestyle="--" if shape.dashed else "-",
                zorder=order,
            )
            axes.add_artist(box)
        case Line():
            line = patches.Polygon(
                shape.points,
                closed=False,
                fill=False,
                edgecolor=shape.colour,
                linewidth=shape.width,
                linestyle="--" if shape.dashed else "-",
                zorder=order,
            )
            axes.add_artist(line)
        case Polygon():
            axes.add_artist(patches.Polygon(shape.points, facecolor=shape.fill, zorder=order))
        case Text():
            axes.text(
                shape.x,
                shape.y,
                shape.text,
                color=shape.colour,
                fontsize=shape.size * (1 if shape.monospace else _DEJAVU_SCALE),
                fontfamily="monospace" if shape.monospace else "sans-serif",
                fontweight="bold" if shape.bold else "normal",
                horizontalalignment="center" if shape.anchor == "middle" else "left",
                parse_math=False,
                zorder=order,
            )
