"""The diagram's marks, and the legend that explains those it uses."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from famsim_abm.codes import MaritalStatus, Sex
from famsim_abm.diagram.layout import Layout, Member
from famsim_abm.diagram.shapes import INK, Box, Line, Point, Polygon, Shape, Text
from famsim_abm.population.ids import id_text

CARD_WIDTH, CARD_HEIGHT = 74, 48
GREY = "#5B6472"

_FILLS = ("#DCEBF7", "#FCEBCD")  # by sex
_PARTY_COLOURS = ("#C24E00", "#00805D", "#A8487E", "#0072B2", "#7A6A00", "#5B3FA8")
_LETTER_WIDTH = 5.5
_LEGEND_LINE = 19
_MARK_WIDTH = 22

_Mark = Callable[[float, float], Iterable[Shape]]  # drawn from its left edge and middle height


def short_id(person: int) -> str:
    return id_text("p", person)[:9]


def card(member: Member, x: float, y: float, is_head: bool, party: int | None) -> Iterator[Shape]:
    """A member, with the top left corner at `x`, `y`."""
    box = _box(member.sex, x, y, CARD_WIDTH, CARD_HEIGHT)
    if party is not None:
        box = replace(box, outline=_party_colour(party), outline_width=2.5)
    elif is_head:
        box = replace(box, outline=INK, outline_width=2)
    yield replace(box, dashed=member.unrelated)
    status = MaritalStatus(member.marital_status).label.replace("_", " ")
    middle = x + CARD_WIDTH / 2
    yield Text(middle, y + 17, f"{'MF'[member.sex]} {member.age}", size=14, bold=True)
    yield Text(middle, y + 29, "spouse away" if member.has_absent_spouse else status, size=10.5)
    yield Text(middle, y + 41, short_id(member.person), size=10, colour=GREY, monospace=True)
    if is_head:
        yield Box(x - 4, y - 9, 34, 13, INK, radius=3)
        yield Text(x + 13, y + 1, "head", size=10, colour="white", bold=True)
    if party is not None:
        yield from _badge(party, x + CARD_WIDTH - 5, y + 3)


def couple_line(points: Sequence[Point]) -> list[Shape]:
    return [Line(tuple(points), INK, 5), Line(tuple(points), "white", 2)]


def guardian_line(points: Sequence[Point], to_parent: bool) -> Line:
    return Line(tuple(points), GREY, dashed=not to_parent)


def arrowhead(x: float, y: float) -> Polygon:
    """Pointing up, at `x`, `y`."""
    return Polygon(((x, y), (x - 4.5, y + 8), (x + 4.5, y + 8)), GREY)


def legend(
    layout: Layout, founders: Sequence[int], left: float, top: float, width: float
) -> tuple[list[Shape], float]:
    """The legend, wrapped to `width`, and its lower edge."""
    shapes: list[Shape] = []
    x, y = left, top + _LEGEND_LINE / 2
    for mark, meaning in _legend_entries(layout, founders):
        length = _MARK_WIDTH + 6 + len(meaning) * _LETTER_WIDTH
        if x + length > left + width:
            x, y = left, y + _LEGEND_LINE
        shapes += [*mark(x, y), Text(x + _MARK_WIDTH + 6, y + 4, meaning, anchor="start")]
        x += length + 16
    return shapes, y + _LEGEND_LINE / 2


def _legend_entries(layout: Layout, founders: Sequence[int]) -> Iterator[tuple[_Mark, str]]:
    for sex in Sex:
        yield partial(_box_mark, sex, False), sex.label
    if any(member.unrelated for member in layout.members.values()):
        yield partial(_box_mark, Sex.MALE, True), "unrelated"
    if any(layout.wives.values()):
        yield (
            lambda x, y: couple_line([(x, y), (x + _MARK_WIDTH, y)]),
            "couple (he is her guardian)",
        )
    to_parent = {
        dependant.depends_on_parent
        for guardian in layout.members
        for dependant in layout.dependants[guardian]
    }
    if True in to_parent:
        yield partial(_arrow_mark, True), "to guardian, a parent"
    if False in to_parent:
        yield partial(_arrow_mark, False), "to other guardian"
    for party, founder in enumerate(founders):
        yield partial(_badge_mark, party), f"would leave with {short_id(founder)}"


def _box(sex: int, x: float, y: float, width: float, height: float) -> Box:
    return Box(x, y, width, height, _FILLS[sex], GREY, radius=min(height / 2, 14) * sex)


def _party_colour(party: int) -> str:
    return _PARTY_COLOURS[party % len(_PARTY_COLOURS)]


def _badge(party: int, x: float, y: float) -> Iterator[Shape]:
    yield Box(x - 8, y - 8, 16, 16, _party_colour(party), radius=8)
    yield Text(x, y + 4, str(party + 1), colour="white", bold=True)


def _badge_mark(party: int, x: float, y: float) -> Iterator[Shape]:
    return _badge(party, x + _MARK_WIDTH / 2, y)


def _box_mark(sex: int, dashed: bool, x: float, y: float) -> Iterator[Shape]:
    box = _box(sex, x, y - 6, _MARK_WIDTH, 12)
    yield replace(box, fill="white", dashed=True) if dashed else box


def _arrow_mark(to_parent: bool, x: float, y: float) -> Iterator[Shape]:
    tip = x + _MARK_WIDTH
    yield guardian_line([(x, y), (tip - 4, y)], to_parent)
    yield Polygon(((tip, y), (tip - 8, y - 4.5), (tip - 8, y + 4.5)), GREY)
