"""A person's kin across households, drawn as a family tree."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from famsim_abm.core.codes import FEMALE, MALE, NOBODY, UNKNOWN, UnionEnd
from famsim_abm.core.dates import NO_DATE, date_text, month_number
from famsim_abm.core.ids import id_text
from famsim_abm.diagram import symbols
from famsim_abm.diagram.lanes import deal_lanes
from famsim_abm.diagram.shapes import INK, Box, Line, Link, Picture, Point, Shape, Text
from famsim_abm.diagram.symbols import GREY, MARK_WIDTH, Mark, person_box
from famsim_abm.diagram.tree_layout import Card, Family, Relative, TreeLayout
from famsim_abm.measures.kinship.family_tree import FamilyTree
from famsim_abm.measures.kinship.words import BY_DESCENT
from famsim_abm.population.table import Population

WIDTH, HEIGHT = 76, 40  # of a card
_COLUMN, _LEVEL = WIDTH + 16, HEIGHT + 5
_LANE, _PADDING, _MARGIN = 7, 10, 10
_NARROWEST = 560
_AT_HOME, _GONE = "#00805D", "#E2E4E8"
_NO_UNION = -2


class TreeDrawing:
    """Of `tree` as it stands in `population`, the one that it was taken from."""

    def __init__(self, tree: FamilyTree, population: Population, living_only: bool = False) -> None:
        self._tree, self.layout = tree, TreeLayout(tree, living_only)
        self._month = month_number(population.year or 0) - 1
        rows = population.rows_of(tree.genealogy.persons["person"])
        self._homes = dict(population.rows[["person", "household"]][rows[rows >= 0]].tolist())
        persons, groups = tree.genealogy.persons, population.groups
        self._groups = {k: groups[n] for k, n in persons[["person", "group"]].tolist() if groups}
        unions = tree.genealogy.unions[["wife", "husband", "end_reason"]].tolist()
        self._ends = {frozenset(couple): end for *couple, end in unions}

        self._width = max(self.layout.columns * _COLUMN + 2 * _MARGIN, _NARROWEST)
        self._lanes = self._deal_lanes()
        self._bands: dict[int, tuple[float, float]] = {}  # each generation's top and bottom
        self._height = 0.0
        for generation in sorted({card.generation for card in self.layout.cards}):
            levels = max(c.level for c in self.layout.cards if c.generation == generation)
            bottom = self._height + 2 * _PADDING + HEIGHT + levels * _LEVEL
            self._bands[generation] = self._height, bottom
            lanes = (n for f, n in self._lanes.items() if f.parents[0].generation == generation)
            self._height = bottom + (max(lanes, default=-2) + 2) * _LANE

    def picture(self) -> Picture:
        shapes: list[Shape] = [Box(0, 0, self._width, self._height, "white")]
        shapes += [Box(0, a, self._width, b - a, "#F4F5F7") for a, b in self._bands.values()]
        for family in self.layout.families:
            shapes += self._descent(family)
        for family in self.layout.families:
            shapes += self._couple(*family.parents) if family.parents[1:] else ()
        for card in self.layout.cards:
            shapes += self._card(card)
        title = f"The family tree of {id_text('p', self._tree.ego)}"
        return Picture(self._width, self._height, title, shapes)

    def word(self, card: Card) -> str:
        """What the person is to ego."""
        if card is self.layout.ego:
            return symbols.short_id(card.person)
        if not card.is_partner:
            return "half-" * card.is_half + BY_DESCENT[card.up, card.down][card.sex]
        end, word = self._end(self.layout.ego, card), ("husband", "wife")[card.sex]
        if end == _NO_UNION:
            return f"child's {BY_DESCENT[1, 0][card.sex]}"
        return "ex-" * (end == UnionEnd.DIVORCE) + word

    def state(self, relative: Relative) -> tuple[str, str]:
        """The card's first line and its last."""
        sex = "MF"[relative.sex]
        if relative.born == NO_DATE:
            return sex, "not listed"
        if relative.is_present:
            home = id_text("h", self._homes[relative.person])[:9]
            return f"{sex} {(self._month - relative.born) // 12}", home
        gone = max(relative.died, relative.left)
        age = (gone - relative.born) // 12
        if relative.died == NO_DATE:
            return f"{sex} left", f"{gone // 12}, at {age}"
        return f"{sex} \u2020{gone // 12}", f"aged {age}"

    def corner(self, card: Card) -> Point:
        return self._x(card), self._bands[card.generation][0] + _PADDING + card.level * _LEVEL

    def _x(self, card: Card) -> float:
        left = (self._width - self.layout.columns * _COLUMN + _COLUMN - WIDTH) / 2
        return left + card.column * _COLUMN

    def _card(self, card: Card) -> Iterator[Shape]:
        x, y = self.corner(card)
        middle, word = x + WIDTH / 2, self.word(card).replace("great-", "gt-")
        box = person_box(card.sex, x, y, WIDTH, HEIGHT)
        if card.person == NOBODY:
            yield replace(box, fill="white", dashed=True)
            yield Text(middle, y + 17, word, 9.5, GREY)
            yield Text(middle, y + 29, "not recorded", 9.5, GREY)
            return
        relative = self.layout.relatives[card.person]
        if card is self.layout.ego:
            yield person_box(card.sex, x - 5, y - 5, WIDTH + 10, HEIGHT + 10, INK)
        if not relative.is_present:
            box = replace(box, fill=_GONE, outline="#A5ABB5")
        elif self._homes[card.person] == self._homes.get(self._tree.ego):
            box = replace(box, outline=_AT_HOME, outline_width=3.5)
        first, last = self.state(relative)
        ink = INK if relative.is_present else GREY
        yield box
        yield Text(middle, y + 14, first, 12, ink, bold=relative.is_present)
        yield Text(middle, y + 24.5, word, 9.5, ink)
        yield Text(middle, y + 35, last, 9, GREY, monospace=relative.is_present)
        facts = self.facts(relative)
        label = f"{self.word(card)}, {first}, {last}; {facts}"
        yield Link(x, y, WIDTH, HEIGHT, id_text("p", card.person), facts, label)

    def facts(self, relative: Relative) -> str:
        dates = {"born": relative.born, "died": relative.died, "emigrated": relative.left}
        facts = [f"{name} {date_text(date)}" for name, date in dates.items() if date != NO_DATE]
        if relative.born == NO_DATE:
            facts = ["a parent whom the starting population names but does not list"]
        elif group := self._groups.get(relative.person):
            facts.append(f"group {group}")
        return ", ".join([id_text("p", relative.person), *facts])

    def _end(self, one: Card, other: Card) -> int:
        return int(self._ends.get(frozenset((one.person, other.person)), _NO_UNION))

    def _couple(self, one: Card, other: Card) -> Iterator[Shape]:
        (x0, y), x1 = self.corner(one), self._x(other)
        if _are_neighbours(one, other):
            points = [(x0 + WIDTH / 2, y + HEIGHT / 2), (x1 + WIDTH / 2, y + HEIGHT / 2)]
            middle = (x0 + x1 + WIDTH) / 2, y + HEIGHT / 2
        else:  # over the partners between them
            x0, x1, top = x0 + WIDTH - 12, x1 + WIDTH / 2, y - 9
            points, middle = [(x0, y), (x0, top), (x1, top), (x1, y)], (x1 - 16, top)
        yield from _couple_line(points, middle, self._end(one, other))

    def _origin(self, family: Family) -> float:
        """Across, where the line to the children begins."""
        first, last = family.parents[0], family.parents[-1]
        between = (first if _are_neighbours(first, last) else last), last
        return (sum(map(self._x, between)) + WIDTH) / 2

    def _arrival(self, child: Card) -> float:
        return self._x(child) + (-4 if child.is_stacked else WIDTH / 2)

    def _descent(self, family: Family) -> Iterator[Shape]:
        for child in family.children:
            parent, (x, y) = family.parents[0], self.corner(child)
            lane = self._bands[parent.generation][1] + (self._lanes[family] + 1) * _LANE
            origin, arrival = self._origin(family), self._arrival(child)
            points = [
                (origin, self.corner(parent)[1] + HEIGHT / 2),
                (origin, lane),
                (arrival, lane),
            ]
            ending = [(arrival, y + HEIGHT / 2), (x, y + HEIGHT / 2)]
            yield Line((*points, *(ending if child.is_stacked else [(arrival, y)])), GREY)

    def _deal_lanes(self) -> dict[Family, int]:
        families = [family for family in self.layout.families if family.children]
        arrivals = {family: [*map(self._arrival, family.children)] for family in families}

        def is_over_others(family: Family) -> bool:
            """Then its line must turn off before theirs turns down, or the two would join."""
            origin, generation = self._origin(family), family.parents[0].generation
            others = (f for f in families if f.parents[0].generation == generation and f != family)
            return any(abs(x - origin) < _LANE for other in others for x in arrivals[other])

        spans = {}
        for family in sorted(families, key=lambda f: (not is_over_others(f), len(f.parents))):
            across = [self._origin(family), *arrivals[family]]
            spans[family] = family.parents[0].generation, min(across), max(across)
        return deal_lanes(spans, _LANE)


def legend(width: float) -> Picture:
    def box(sex: int, x: float, y: float, **changes: object) -> list[Shape]:
        return [replace(person_box(sex, x, y - 6, MARK_WIDTH, 12), **changes)]  # type: ignore[arg-type]

    def couple(end: int, x: float, y: float) -> Iterator[Shape]:
        return _couple_line([(x, y), (x + MARK_WIDTH, y)], (x + MARK_WIDTH / 2, y), end)

    entries: list[tuple[Mark, str]] = [
        (partial(box, MALE), "male"),
        (partial(box, FEMALE), "female"),
        (partial(box, MALE, fill="white", outline=_AT_HOME, outline_width=3), "same household"),
        (partial(box, MALE, fill=_GONE), "dead or emigrated"),
        (partial(couple, UNKNOWN), "married"),
        (partial(couple, UnionEnd.DIVORCE), "divorced"),
        (partial(couple, _NO_UNION), "no union recorded"),
    ]
    shapes, bottom = symbols.legend(entries, _MARGIN, 0, width - _MARGIN)
    return Picture(width, bottom, "Key to the family tree", shapes)


def _are_neighbours(one: Card, other: Card) -> bool:
    return not other.is_partner or abs(one.column - other.column) < 1.5


def _couple_line(points: list[Point], middle: Point, end: int) -> Iterator[Shape]:
    if end == _NO_UNION:
        yield Line(tuple(points), GREY, dashed=True)
        return
    yield from symbols.couple_line(points)
    if end == UnionEnd.DIVORCE:
        x, y = middle
        yield Line(((x - 4, y + 8), (x + 4, y - 8)), "#C24E00", 2.2)
