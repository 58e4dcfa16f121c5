"""What a picture is made of, whatever its file format. Units are pixels, and y runs downward."""

from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]

INK = "#1F2937"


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
    """An unseen area that stands for a person, which a page may let its reader click."""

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
