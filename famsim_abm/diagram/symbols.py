"""The diagram's marks, and the legend that explains those it uses."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.core.ids import id_text
from famsim_abm.diagram.layout import Layout, Member
from famsim_abm.diagram.roles import HAS_STEPPARENT
from famsim_abm.diagram.shapes import INK, Box, Line, Link, Point, Polygon, Shape, Text

CARD_WIDTH, CARD_HEIGHT = 74, 48
GREY = "#5B6472"

_FILLS = ("#DCEBF7", "#FCEBCD")  # by sex
_PARTY_COLOURS = ("#C24E00", "#00805D", "#A8487E", "#0072B2", "#7A6A00", "#5B3FA8")
_LETTER_WIDTH = 5.5
_LEGEND_LINE = 19
MARK_WIDTH = 22

Mark = Callable[[float, float], Iterable[Shape]]  # drawn from its left edge and middle height


def short_id(person: int) -> str:
    return id_text("p", person)[:9]


def card(
    member: Member, x: float, y: float, is_head: bool, party: int | None, role: str | None
) -> Iterator[Shape]:
    """A member, with the top left corner at `x`, `y`. Only closed households have a `role`."""
    box = person_box(member.sex, x, y, CARD_WIDTH, CARD_HEIGHT)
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
    elif role:
        width = min(8 + 4.9 * len(role), CARD_WIDTH + 6)
        yield Box(x - 4, y - 7, width, 12, "white", GREY, 0.6, radius=3)
        yield Text(x - 4 + width / 2, y + 2.3, role, size=9.5)
    if party is not None:
        yield from _badge(party, x + CARD_WIDTH - 5, y + (13 if role else 3))
    person = id_text("p", member.person)
    words = (short_id(member.person), Sex(member.sex).label, str(member.age), status)
    label = ", ".join(filter(None, (*words, "head" if is_head else role)))
    yield Link(x, y, CARD_WIDTH, CARD_HEIGHT, person, person, label, has_tree=role is not None)


def couple_line(points: Sequence[Point]) -> list[Shape]:
    return [Line(tuple(points), INK, 5), Line(tuple(points), "white", 2)]


def guardian_line(points: Sequence[Point], to_parent: bool) -> Line:
    return Line(tuple(points), GREY, dashed=not to_parent)


def arrowhead(x: float, y: float) -> Polygon:
    """Pointing up, at `x`, `y`."""
    return Polygon(((x, y), (x - 4.5, y + 8), (x + 4.5, y + 8)), GREY)


def legend(
    entries: Iterable[tuple[Mark, str]], left: float, top: float, width: float
) -> tuple[list[Shape], float]:
    """The legend, wrapped to `width`, and its lower edge."""
    shapes: list[Shape] = []
    x, y = left, top + _LEGEND_LINE / 2
    for mark, meaning in entries:
        length = MARK_WIDTH + 6 + len(meaning) * _LETTER_WIDTH
        if x + length > left + width:
            x, y = left, y + _LEGEND_LINE
        shapes += [*mark(x, y), Text(x + MARK_WIDTH + 6, y + 4, meaning, anchor="start")]
        x += length + 16
    return shapes, y + _LEGEND_LINE / 2


def legend_entries(
    layout: Layout, founders: Sequence[int], roles: Collection[str]
) -> Iterator[tuple[Mark, str]]:
    for sex in Sex:
        yield partial(_box_mark, sex, False), sex.label
    if any(member.unrelated for member in layout.members.values()):
        yield partial(_box_mark, Sex.MALE, True), "unrelated"
    if any(layout.wives.values()):
        yield (
            lambda x, y: couple_line([(x, y), (x + MARK_WIDTH, y)]),
            "couple (he is her guardian)",
        )
    to_parent = {
        dependant.depends_on_parent
        for guardian in layout.members
        for dependant in layout.arrows[guardian]
    }
    if True in to_parent:
        yield partial(_arrow_mark, True), "to guardian, a parent"
    if False in to_parent:
        yield partial(_arrow_mark, False), "to other guardian"
    if len(roles) > 1:
        yield (
            lambda x, y: [Box(x, y - 5, MARK_WIDTH, 10, "white", GREY, 0.6, 3)],
            "relation to the head",
        )
    if any(word.endswith(HAS_STEPPARENT) for word in roles):
        yield lambda x, y: [Text(x + 16, y + 7, HAS_STEPPARENT, 16)], "lives with a step-parent"
    for party, founder in enumerate(founders):
        yield partial(_badge_mark, party), f"would leave with {short_id(founder)}"


def person_box(sex: int, x: float, y: float, width: float, height: float, fill: str = "") -> Box:
    return Box(x, y, width, height, fill or _FILLS[sex], GREY, radius=min(height / 2, 14) * sex)


def _party_colour(party: int) -> str:
    return _PARTY_COLOURS[party % len(_PARTY_COLOURS)]


def _badge(party: int, x: float, y: float) -> Iterator[Shape]:
    yield Box(x - 8, y - 8, 16, 16, _party_colour(party), radius=8)
    yield Text(x, y + 4, str(party + 1), colour="white", bold=True)


def _badge_mark(party: int, x: float, y: float) -> Iterator[Shape]:
    return _badge(party, x + MARK_WIDTH / 2, y)


def _box_mark(sex: int, dashed: bool, x: float, y: float) -> Iterator[Shape]:
    box = person_box(sex, x, y - 6, MARK_WIDTH, 12)
    yield replace(box, fill="white", dashed=True) if dashed else box


def _arrow_mark(to_parent: bool, x: float, y: float) -> Iterator[Shape]:
    tip = x + MARK_WIDTH
    yield guardian_line([(x, y), (tip - 4, y)], to_parent)
    yield Polygon(((tip, y), (tip - 8, y - 4.5), (tip - 8, y + 4.5)), GREY)
