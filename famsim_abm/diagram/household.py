"""A household is drawn as a family diagram, with a row for each generation."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

from famsim_abm.core.codes import NOBODY, MaritalStatus, Sex
from famsim_abm.core.ids import id_text
from famsim_abm.diagram.shapes import INK, Box, Line, Link, Picture, Point, Polygon, Shape, Text
from famsim_abm.diagram.symbols import (
    GREY,
    MARK_WIDTH,
    Mark,
    couple_line,
    deal_lanes,
    legend,
    person_box,
    short_id,
)
from famsim_abm.measures.households.relationships import relationship_to_head
from famsim_abm.population.table import Population

CARD_WIDTH, CARD_HEIGHT = 74, 48
_COLUMN = CARD_WIDTH + 16
_LEVEL = CARD_HEIGHT + 8
_LANE = 8
_MARGIN = 10
_GUTTER = 34  # for the generations' numbers
_PADDING = 12  # above and below the cards of a row
_TITLE = 30
_NARROWEST = 400
_COLUMNS_WANTED = 8
_DEEPEST_STACK = 4
_HAS_STEPPARENT = "*"
_BY_SEX = {
    "spouse": ("husband", "wife"),
    "child-in-law": ("son-in-law", "daughter-in-law"),
    "grandchild": ("grandson", "granddaughter"),
    "sibling": ("brother", "sister"),
    "sibling-in-law": ("brother-in-law", "sister-in-law"),
    "nephew or niece": ("nephew", "niece"),
}
_PARTY_COLOURS = ("#C24E00", "#00805D", "#A8487E", "#0072B2", "#7A6A00", "#5B3FA8")


def draw_household(household: Population, parties: Mapping[int, Sequence[int]] | None) -> Picture:
    if household.household_count > 1:
        raise ValueError(f"a diagram shows one household, not {household.household_count:,}")
    if not len(household):
        title = "Nobody is left in this household"
        return Picture(_NARROWEST, _TITLE, title, _backdrop(_NARROWEST, _TITLE, title))
    title = f"Household {id_text('h', household.rows['household'][0])}, size {len(household)}"
    if household.year is not None:
        title += f", in {household.year}"

    parties = parties or {}
    party_of = {
        person: number
        for number, (founder, party) in enumerate(parties.items())
        for person in (founder, *party)
    }
    layout = HouseholdLayout(household)
    sheet = _Sheet(layout)
    shapes = [*sheet.rows(), *sheet.guardian_arrows(), *sheet.couple_lines()]
    roles = roles_in(household)
    for key, member in layout.members.items():
        is_head = member.guardian == NOBODY
        shapes += _card(member, *sheet.corner(key), is_head, party_of.get(key), roles.get(key))
    entries = _legend_entries(layout, list(parties), roles.values())
    key_shapes, bottom = legend(entries, _MARGIN, sheet.bottom + _MARGIN, sheet.width - 2 * _MARGIN)
    height = bottom + _MARGIN
    backdrop = _backdrop(sheet.width, height, title)
    return Picture(sheet.width, height, title, [*backdrop, *shapes, *key_shapes])


@dataclass(frozen=True)
class Member:
    person: int
    sex: int
    age: int
    generation: int
    marital_status: int
    spouse: int
    guardian: int
    mother: int
    father: int
    unrelated: bool

    @property
    def has_absent_spouse(self) -> bool:
        return self.marital_status == MaritalStatus.MARRIED and self.spouse == NOBODY

    @property
    def depends_on_parent(self) -> bool:
        return self.guardian in (self.mother, self.father)


@dataclass(frozen=True)
class Place:
    column: float
    generation: int  # a wife is drawn in her husband's
    level: int = 0  # within a stack
    is_stacked: bool = False


class HouseholdLayout:
    """A layout gives each member a place, with dependants below or beside their guardian.

    Each branch of the tree of guardians has columns of its own, so that no line need cross a card.
    Where a row would be too wide to read, those with no dependants are stacked within it.
    """

    def __init__(self, household: Population) -> None:
        rows = household.rows[list(Member.__annotations__)].tolist()
        self.members = {row[0]: Member(*row) for row in rows}
        self.wives: dict[int, list[Member]] = defaultdict(list)
        self.dependants: dict[int, list[Member]] = defaultdict(list)  # other than wives
        for member in self.members.values():
            if self._lives_with_husband(member):
                self.wives[member.spouse].append(member)
            else:
                self.dependants[member.guardian].append(member)

        # Those from whom an arrow runs to each guardian.
        self.arrows = {key: list(self.dependants[key]) for key in self.members}
        if household.genealogy is not None:
            self.arrows = {k: list(map(self._own_child, d)) for k, d in self.arrows.items()}

        self.places: dict[int, Place] = {}
        self._stack_depth = 1
        widths = {depth: self._arrange(depth) for depth in range(1, _DEEPEST_STACK + 1)}
        best = min(widths, key=lambda depth: max(widths[depth], _COLUMNS_WANTED))
        self.columns = self._arrange(best)

    def _own_child(self, dependant: Member) -> Member:
        """Return the wife if the guardian is her parent, so that the couple's arrow starts at
        her."""
        wives = (replace(w, guardian=dependant.guardian) for w in self.wives[dependant.person])
        return next((wife for wife in wives if wife.depends_on_parent), dependant)

    def _lives_with_husband(self, member: Member) -> bool:
        spouse = self.members.get(member.spouse)
        return member.sex == Sex.FEMALE and spouse is not None and spouse.sex == Sex.MALE

    def _arrange(self, stack_depth: int) -> float:
        self.places, self._stack_depth = {}, stack_depth
        right = 0.0
        # After the head comes anyone who, in a broken household, hangs from nobody.
        for member in sorted(self.members.values(), key=lambda m: m.guardian != NOBODY):
            if member.person not in self.places and not self._lives_with_husband(member):
                right = self._place_branch(member, right)
        return right

    def _place_branch(self, member: Member, left: float) -> float:
        """Place someone, his wives and all who depend on them, and return the right edge."""
        wives = sorted(self.wives[member.person], key=lambda wife: wife.person != member.spouse)
        spouses = [*wives[1:2], member, *wives[:1], *wives[2:]]
        # Taken at once, so that a loop of guardians ends.
        self.places.update({spouse.person: Place(left, member.generation) for spouse in spouses})
        dependants = [
            dependant
            for spouse in spouses
            for dependant in self.dependants[spouse.person]
            if dependant.person not in self.places
        ]
        below = [other for other in dependants if other.generation > member.generation]
        beside = [other for other in dependants if other.generation <= member.generation]

        placed_before = len(self.places)
        width_below = self._place_dependants(below, left) - left
        indent = (width_below - len(spouses)) / 2
        if indent < 0:
            for key, place in list(self.places.items())[placed_before:]:
                self.places[key] = replace(place, column=place.column - indent)
        for number, spouse in enumerate(spouses):
            self.places[spouse.person] = Place(left + max(indent, 0) + number, member.generation)
        return self._place_dependants(beside, left + max(width_below, len(spouses)))

    def _place_dependants(self, dependants: list[Member], left: float) -> float:
        kinds = defaultdict(list)
        for member in dependants:
            kinds[self._kind(member)].append(member)
        for (_, generation, is_alone, _), alike in kinds.items():
            if not is_alone:
                for member in alike:
                    left = self._place_branch(member, left)
                continue
            depth = ceil(len(alike) / ceil(len(alike) / self._stack_depth))
            for start in range(0, len(alike), depth):
                stack = alike[start : start + depth]
                for level, member in enumerate(stack):
                    self.places[member.person] = Place(left, generation, level, len(stack) > 1)
                left += 1
        return left

    def _kind(self, member: Member) -> tuple[int, int, bool, bool]:
        """Return what members must have in common to share a stack."""
        is_alone = not (self.wives[member.person] or self.dependants[member.person])
        return member.guardian, member.generation, is_alone, member.depends_on_parent


def roles_in(household: Population) -> dict[int, str]:
    """Return what each member is to the head, in a word, by the member's key.

    Without a genealogy there are none, since many ties run through the dead.
    """
    if household.genealogy is None:
        return {}
    rows = household.rows
    head = int(rows["person"][household.head_rows()[0]])
    spouses = dict(rows[["person", "spouse"]].tolist())
    members = rows[["person", "sex", "mother", "father"]].tolist()
    roles = {}
    for (key, sex, *parents), word in zip(members, relationship_to_head(household), strict=True):
        if word in ("son", "daughter") and head not in parents:
            roles[key] = f"step{word}"
            continue
        has_stepparent = any(spouses.get(p, NOBODY) not in (NOBODY, *parents) for p in parents)
        roles[key] = _BY_SEX.get(word, (word, word))[sex] + _HAS_STEPPARENT * has_stepparent
    return roles


class _Sheet:
    """A sheet turns a layout into pixels. Below each row, lines run in lanes to a guardian."""

    def __init__(self, layout: HouseholdLayout) -> None:
        self.layout = layout
        self.width = max(_GUTTER + layout.columns * _COLUMN + _MARGIN, _NARROWEST)
        self.left = (self.width + _GUTTER - layout.columns * _COLUMN) / 2
        self.lane_of = self._deal_lanes()
        self.row_tops: dict[int, float] = {}
        self.row_bottoms: dict[int, float] = {}
        self.bottom: float = _TITLE
        for generation in sorted({place.generation for place in layout.places.values()}):
            row = {key: p for key, p in layout.places.items() if p.generation == generation}
            levels = max(place.level for place in row.values())
            lanes = max(self.lane_of.get(key, -1) for key in row) + 1
            self.row_tops[generation] = self.bottom + _PADDING
            self.row_bottoms[generation] = (
                self.bottom + 2 * _PADDING + CARD_HEIGHT + levels * _LEVEL
            )
            self.bottom = self.row_bottoms[generation] + (lanes + 1) * _LANE

    def corner(self, person: int) -> Point:
        place = self.layout.places[person]
        return self._x(person), self.row_tops[place.generation] + place.level * _LEVEL

    def rows(self) -> Iterator[Shape]:
        for generation, top in self.row_tops.items():
            height = self.row_bottoms[generation] - top + _PADDING
            yield Box(0, top - _PADDING, self.width, height, "#F4F5F7")
            yield Text(_GUTTER / 2, top + 20, "gen.", size=10, colour=GREY)
            yield Text(_GUTTER / 2, top + 34, str(generation), size=12, colour=GREY, bold=True)

    def couple_lines(self) -> Iterator[Shape]:
        for husband, wives in self.layout.wives.items():
            for wife in wives:
                (his, y), hers = self.corner(husband), self._x(wife.person)
                if abs(hers - his) < 1.5 * _COLUMN:
                    y += CARD_HEIGHT / 2
                    points = [(his + CARD_WIDTH / 2, y), (hers + CARD_WIDTH / 2, y)]
                else:  # over the wives between them
                    his, hers = his + CARD_WIDTH - 20, hers + CARD_WIDTH / 2
                    points = [(his, y), (his, y - 8), (hers, y - 8), (hers, y)]
                yield from couple_line(points)

    def guardian_arrows(self) -> Iterator[Shape]:
        for guardian, lane in self.lane_of.items():
            x, y = self.corner(guardian)
            tip = (x + CARD_WIDTH / 2, y + CARD_HEIGHT + 1)
            lane_y = self.row_bottoms[self.layout.places[guardian].generation] + (lane + 1) * _LANE
            for dependant in self.layout.arrows[guardian]:
                # From the tip, so that the dashes of lines that share a stretch coincide.
                points = [tip, (tip[0], lane_y), *self._from_lane(dependant, lane_y)]
                yield _guardian_line(points, dependant.depends_on_parent)
            yield _arrowhead(*tip)

    def _from_lane(self, dependant: Member, lane_y: float) -> list[Point]:
        x, y = self.corner(dependant.person)
        if self.layout.places[dependant.person].is_stacked:
            y += CARD_HEIGHT / 2
            return [(x - 7, lane_y), (x - 7, y), (x, y)]
        if y > lane_y:
            return [(x + CARD_WIDTH / 2, lane_y), (x + CARD_WIDTH / 2, y)]
        return [(x + 16, lane_y), (x + 16, y + CARD_HEIGHT)]  # clear of arrows to this member

    def _x(self, person: int) -> float:
        return self.left + self.layout.places[person].column * _COLUMN + (_COLUMN - CARD_WIDTH) / 2

    def _deal_lanes(self) -> dict[int, int]:
        """Return a lane below the row for each guardian. Short spans go nearest."""
        places, spans = self.layout.places, {}
        for guardian in self.layout.members:
            if dependants := self.layout.arrows[guardian]:
                columns = [
                    places[key].column for key in (guardian, *(d.person for d in dependants))
                ]
                spans[guardian] = places[guardian].generation, min(columns), max(columns)
        return deal_lanes(dict(sorted(spans.items(), key=lambda s: s[1][2] - s[1][1])), 1)


def _card(
    member: Member, x: float, y: float, is_head: bool, party: int | None, role: str | None
) -> Iterator[Shape]:
    """Yield a member's card, from its top left corner. Only closed households have a `role`."""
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


def _guardian_line(points: Sequence[Point], to_parent: bool) -> Line:
    return Line(tuple(points), GREY, dashed=not to_parent)


def _arrowhead(x: float, y: float) -> Polygon:
    """Return an arrowhead that points up at this place."""
    return Polygon(((x, y), (x - 4.5, y + 8), (x + 4.5, y + 8)), GREY)


def _legend_entries(
    layout: HouseholdLayout, founders: Sequence[int], roles: Collection[str]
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
    if any(word.endswith(_HAS_STEPPARENT) for word in roles):
        yield lambda x, y: [Text(x + 16, y + 7, _HAS_STEPPARENT, 16)], "lives with a step-parent"
    for party, founder in enumerate(founders):
        yield partial(_badge_mark, party), f"would leave with {short_id(founder)}"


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
    yield _guardian_line([(x, y), (tip - 4, y)], to_parent)
    yield Polygon(((tip, y), (tip - 8, y - 4.5), (tip - 8, y + 4.5)), GREY)


def _backdrop(width: float, height: float, title: str) -> list[Shape]:
    heading = Text(_MARGIN, 20, title, size=13, anchor="start", bold=True)
    return [Box(0, 0, width, height, "white"), heading]
