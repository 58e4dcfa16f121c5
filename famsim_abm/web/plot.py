"""Axes for a small chart, made of the family diagram's shapes.

The page does not use Matplotlib's figures, because five of them take over a second to draw.
"""

from collections.abc import Iterable, Sequence
from math import isnan

from matplotlib.ticker import MaxNLocator

from famsim_abm.diagram.shapes import INK, Box, Line, Picture, Point, Shape, Text

Span = tuple[float, float]

_TOP, _RIGHT, _BOTTOM = 30, 14, 22  # pixels; the unit and the key stand in the top margin
_GRID, _MUTED = "#E5E7EB", "#4B5563"
_FONT = 12
_LETTER = 6.3  # about the mean width of one


def round_ticks(low: float, high: float, most: int = 5) -> list[float]:
    """Round numbers that reach from `low` or below to `high` or above."""
    return list(map(float, MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)))


class Plot:
    """Methods take data values. The caption, if any, goes under the x axis."""

    def __init__(self, size: Point, x: Span, y: Span, caption: str = "", left: float = 34) -> None:
        self.width, self.height = size
        self._x, self._y = x, y
        self.left, self.right = left, self.width - _RIGHT
        self.top, self.bottom = _TOP, self.height - _BOTTOM - 18 * bool(caption)
        self.shapes: list[Shape] = []
        if caption:
            middle = (self.left + self.right) / 2
            self.shapes.append(Text(middle, self.height - 5, caption, _FONT, _MUTED))

    def at(self, x: float, y: float) -> Point:
        (x0, x1), (y0, y1) = self._x, self._y
        return (
            self.left + (x - x0) / (x1 - x0) * (self.right - self.left),
            self.bottom - (y - y0) / (y1 - y0) * (self.bottom - self.top),
        )

    def x_axis(self, labels: dict[float, str]) -> None:
        self.shapes.append(Line(((self.left, self.bottom), (self.right, self.bottom)), _MUTED, 1))
        for value, label in labels.items():
            x, _ = self.at(value, 0)
            self.shapes.append(Line(((x, self.bottom), (x, self.bottom + 4)), _MUTED, 1))
            self.shapes.append(Text(x, self.bottom + 17, label, _FONT, _MUTED))

    def y_axis(self, ticks: Sequence[float], unit: str) -> None:
        self.shapes.append(Text(4, 14, unit, _FONT, _MUTED, "start"))
        decimals = int(any(tick % 1 for tick in ticks))
        for tick in ticks:
            _, y = self.at(0, tick)
            self.shapes.append(Line(((self.left, y), (self.right, y)), _GRID, 1))
            self.shapes.append(Text(self.left / 2, y + 4, f"{tick:.{decimals}f}", _FONT, _MUTED))

    def line(
        self, xs: Iterable[float], ys: Iterable[float], colour: str, width: float, dashed: bool
    ) -> None:
        points = tuple(self.at(x, y) for x, y in zip(xs, ys, strict=True) if not isnan(y))
        self.shapes.append(Line(points, colour, width, dashed))

    def dot(self, x: float, y: float, colour: str) -> None:
        if not isnan(y):
            across, down = self.at(x, y)
            self.shapes.append(Box(across - 4, down - 4, 8, 8, colour, radius=4))

    def bar(self, x: Span, y: Span, colour: str) -> None:
        (x0, y0), (x1, y1) = self.at(x[0], y[0]), self.at(x[1], y[1])
        self.shapes.append(Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0), colour))

    def write(self, x: float, y: float, text: str) -> None:
        """From a pixel's place across, and a data value's place up."""
        self.shapes.append(Text(x, self.at(0, y)[1] + 4, text, _FONT, INK, "start"))

    def key(self, entries: Sequence[tuple[str, str, str]], row: int = 0) -> None:
        """Draw a key at the top right, from each entry's label, colour and mark.

        The marks are "bar", "thin bar", "line" and "dashes".
        """
        bars = {"bar": 10, "thin bar": 4}
        widths = [(26 if mark in bars else 36) + _LETTER * len(text) for text, _, mark in entries]
        for number, (label, colour, mark) in enumerate(entries):
            x = self.width - sum(widths[number:]) + 10 * (mark not in bars)
            y = 10 + 16 * row
            self.shapes += [
                Box(x + 16 - bars[mark], y - 5, bars[mark], 10, colour)
                if mark in bars
                else Line(((x - 2, y), (x + 16, y)), colour, 1.8, dashed=mark == "dashes"),
                Text(x + 20, y + 4, label, _FONT, INK, "start"),
            ]

    def key_beside(self, entries: Sequence[tuple[str, str]]) -> None:
        """Down the right side, where `right` has left room. Each is a label and a bar's colour."""
        for number, (label, colour) in enumerate(entries):
            x, y = (
                self.right + 10,
                self.top + (number + 0.5) * (self.bottom - self.top) / len(entries),
            )
            self.shapes += [
                Box(x, y - 5, 10, 10, colour),
                Text(x + 14, y + 4, label, _FONT, INK, "start"),
            ]

    def picture(self, title: str) -> Picture:
        return Picture(self.width, self.height, title, self.shapes)
