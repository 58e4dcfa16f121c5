"""A picture is made of a few kinds of shape, and can be written as SVG.

Units are pixels, and y runs downward. The SVG has no ids or style sheet, so several can share a
page.
"""

from dataclasses import dataclass
from html import escape
from typing import Literal

Point = tuple[float, float]

INK = "#1F2937"


_DASHES = ' stroke-dasharray="4 3"'


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    fill: str
    outline: str = "none"
    outline_width: float = 1
    radius: float = 0
    dashed: bool = False


@dataclass(frozen=True)
class Line:
    points: tuple[Point, ...]
    colour: str = INK
    width: float = 1.2
    dashed: bool = False


@dataclass(frozen=True)
class Polygon:
    points: tuple[Point, ...]
    fill: str = INK


@dataclass(frozen=True)
class Text:
    x: float
    y: float  # of the baseline
    text: str
    size: float = 11
    colour: str = INK
    anchor: Literal["start", "middle"] = "middle"
    bold: bool = False
    monospace: bool = False


@dataclass(frozen=True)
class Link:
    """A link is an unseen area that stands for a person, which a page may let its reader click."""

    x: float
    y: float
    width: float
    height: float
    person: str  # the id
    tip: str
    label: str = ""  # the card in words, for a screen reader
    has_tree: bool = True  # whether there is a family tree to open


Shape = Box | Line | Polygon | Text | Link


@dataclass(frozen=True)
class Picture:
    width: float
    height: float
    title: str
    shapes: list[Shape]  # back to front


def to_svg(picture: Picture, *, is_focusable: bool = False) -> str:
    """Return the picture as SVG text. On a page, `is_focusable` lets the keyboard reach cards."""
    role = "group" if is_focusable else "img"
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="{role}" width="{picture.width:g}" '
        f'viewBox="0 0 {picture.width:g} {picture.height:g}" style="max-width:100%;height:auto" '
        'font-family="Helvetica, Arial, sans-serif">'
    )
    title = f"<title>{escape(picture.title)}</title>"
    elements = (_element(shape, is_focusable) for shape in picture.shapes)
    return "\n".join([opening, title, *filter(None, elements), "</svg>\n"])


def _element(shape: Shape, is_focusable: bool) -> str:
    match shape:
        case Box():
            return (
                f'<rect x="{shape.x:g}" y="{shape.y:g}" width="{shape.width:g}" '
                f'height="{shape.height:g}" rx="{shape.radius:g}" fill="{shape.fill}" '
                f'stroke="{shape.outline}" stroke-width="{shape.outline_width:g}"'
                f"{_DASHES * shape.dashed}/>"
            )
        case Line():
            return (
                f'<polyline points="{_points(shape.points)}" fill="none" stroke="{shape.colour}" '
                f'stroke-width="{shape.width:g}"{_DASHES * shape.dashed}/>'
            )
        case Polygon():
            return f'<polygon points="{_points(shape.points)}" fill="{shape.fill}"/>'
        case Text():
            font = ' font-weight="bold"' * shape.bold + ' font-family="monospace"' * shape.monospace
            return (
                f'<text x="{shape.x:g}" y="{shape.y:g}" font-size="{shape.size:g}" '
                f'fill="{shape.colour}" text-anchor="{shape.anchor}"{font}>'
                f"{escape(shape.text)}</text>"
            )
        case Link(has_tree=False) if not is_focusable:
            return ""
        case Link():
            role = "button" if shape.has_tree else "img"
            focus = f' tabindex="0" role="{role}" aria-label="{escape(shape.label)}"' * is_focusable
            return (
                f'<rect x="{shape.x:g}" y="{shape.y:g}" width="{shape.width:g}" '
                f'height="{shape.height:g}" fill="none" pointer-events="all" '
                f'data-person="{escape(shape.person)}"{focus}>'
                f"<title>{escape(shape.tip)}</title></rect>"
            )


def _points(points: tuple[Point, ...]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points)
