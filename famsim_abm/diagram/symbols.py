"""The family diagram and the family tree share these marks, legends and lanes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from famsim_abm.core.ids import id_text
from famsim_abm.diagram.shapes import INK, Box, Line, Point, Shape, Text

GREY = "#5B6472"

_FILLS = ("#DCEBF7", "#FCEBCD")  # by sex
_LETTER_WIDTH = 5.5
_LEGEND_LINE = 19
MARK_WIDTH = 22

Key = TypeVar("Key")
Mark = Callable[[float, float], Iterable[Shape]]  # drawn from its left edge and middle height


def short_id(person: int) -> str:
    return id_text("p", person)[:9]


def couple_line(points: Sequence[Point]) -> list[Shape]:
    return [Line(tuple(points), INK, 5), Line(tuple(points), "white", 2)]


def legend(
    entries: Iterable[tuple[Mark, str]], left: float, top: float, width: float
) -> tuple[list[Shape], float]:
    """Return the shapes of a legend that is wrapped to `width`, and its lower edge."""
    shapes: list[Shape] = []
    x, y = left, top + _LEGEND_LINE / 2
    for mark, meaning in entries:
        length = MARK_WIDTH + 6 + len(meaning) * _LETTER_WIDTH
        if x + length > left + width:
            x, y = left, y + _LEGEND_LINE
        shapes += [*mark(x, y), Text(x + MARK_WIDTH + 6, y + 4, meaning, anchor="start")]
        x += length + 16
    return shapes, y + _LEGEND_LINE / 2


def person_box(sex: int, x: float, y: float, width: float, height: float, fill: str = "") -> Box:
    return Box(x, y, width, height, fill or _FILLS[sex], GREY, radius=min(height / 2, 14) * sex)


def deal_lanes(spans: Mapping[Key, tuple[int, float, float]], gap: float) -> dict[Key, int]:
    """Return the first free lane below its row for each span, so that no two lines meet.

    A span is given as its row and its two ends.
    """
    lanes = {}
    taken: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
    for key, (row, low, high) in spans.items():
        lane = 0
        while any(low < end + gap and start < high + gap for start, end in taken[row, lane]):
            lane += 1
        taken[row, lane].append((low, high))
        lanes[key] = lane
    return lanes
