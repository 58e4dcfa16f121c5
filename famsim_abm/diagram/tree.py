"""A person's kin across households are drawn as a family tree.

The tree is of blood kin and of the partners of the person at its centre, who is called ego. Each
generation has a row. Someone who is related in two ways stands in it twice.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil

from famsim_abm.core.codes import FEMALE, MALE, NOBODY, UNKNOWN, Sex, UnionEnd
from famsim_abm.core.dates import NO_DATE, date_text, month_number
from famsim_abm.core.ids import id_text
from famsim_abm.diagram import symbols
from famsim_abm.diagram.shapes import INK, Box, Line, Link, Picture, Point, Shape, Text
from famsim_abm.diagram.symbols import GREY, MARK_WIDTH, Mark, deal_lanes, person_box
from famsim_abm.measures.kinship.family_tree import BY_DESCENT, FamilyTree
from famsim_abm.population.table import Population

WIDTH, HEIGHT = 76, 40  # of a card
_COLUMN, _LEVEL = WIDTH + 16, HEIGHT + 5
_LANE, _PADDING, _MARGIN = 7, 10, 10
_NARROWEST = 560
_AT_HOME, _GONE = "#00805D", "#E2E4E8"
_NO_UNION = -2
_COLUMNS_WANTED = 11
_DEEPEST_STACK = 10
_FARTHEST = 3  # generations from ego


@dataclass(frozen=True)
class Relative:
    person: int
    sex: int
    born: int
    died: int
    left: int
    mother: int
    father: int

    @property
    def is_present(self) -> bool:
        return self.died == self.left == NO_DATE


@dataclass(eq=False)
class Card:
    """A card is one place in the tree.

    `up` counts the generations from ego to a common ancestor, and `down` those from there on.
    """

    person: int  # NOBODY for a parent who is not recorded
    sex: int
    up: int
    down: int
    column: float = 0
    level: int = 0  # within a stack
    is_stacked: bool = False
    is_half: bool = False  # a half-sibling
    is_partner: bool = False  # of ego

    @property
    def generation(self) -> int:
        return self.down - self.up


@dataclass(frozen=True, eq=False)
class Family:
    parents: tuple[Card, ...]  # a couple, or the one parent who is shown
    children: list[Card]


class TreeDrawing:
    """A drawing shows a family tree as it stands in the population that it was taken from."""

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
        """Return what the person on a card is to ego."""
        if card is self.layout.ego:
            return symbols.short_id(card.person)
        if not card.is_partner:
            return "half-" * card.is_half + BY_DESCENT[card.up, card.down][card.sex]
        end, word = self._end(self.layout.ego, card), ("husband", "wife")[card.sex]
        if end == _NO_UNION:
            return f"child's {BY_DESCENT[1, 0][card.sex]}"
        return "ex-" * (end == UnionEnd.DIVORCE) + word

    def state(self, relative: Relative) -> tuple[str, str]:
        """Return the first and the last line of a relative's card."""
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
        """Return the x at which the line from the parents to their children begins."""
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
            """Say whether a family's line starts above another's children, and so must turn
            first."""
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


@dataclass
class _Block:
    """A block's cards keep their places among themselves. `tops` are one family's children."""

    cards: list[Card] = field(default_factory=list)
    tops: list[Card] = field(default_factory=list)

    def shift(self, columns: float) -> None:
        for card in self.cards:
            card.column += columns

    def attach(self, other: "_Block", side: int = 1) -> None:
        """Add another block as near as it fits, to the right, or with `side` -1 to the left."""
        edges: dict[int, float] = {}
        for card in self.cards:
            edges[card.generation] = max(side * card.column, edges.get(card.generation, -1e9))
        needed = (
            edges[c.generation] + 1 - side * c.column for c in other.cards if c.generation in edges
        )
        other.shift(side * max(needed, default=0))
        self.cards += other.cards
        self.tops += other.tops


class TreeLayout:
    """A layout gives each relative a card, with ego in the middle.

    With `living_only` the dead are left out, unless they are ancestors or link the living.
    """

    def __init__(self, tree: FamilyTree, living_only: bool = False) -> None:
        rows = tree.genealogy.persons[list(Relative.__annotations__)].tolist()
        self.relatives = {row[0]: Relative(*row) for row in rows}
        self._ego, self._living_only = self.relatives[tree.ego], living_only
        self._children: dict[int, list[Relative]] = defaultdict(list)  # eldest first
        for relative in self.relatives.values():
            for parent in {relative.mother, relative.father} - {NOBODY}:
                self._children[parent].append(relative)
        couples = tree.genealogy.unions[["wife", "husband"]].tolist()
        self._spouses = [c[c[0] == tree.ego] for c in couples if tree.ego in c]

        widths = {depth: self._arrange(depth) for depth in range(1, _DEEPEST_STACK + 1)}
        self.columns = self._arrange(min(widths, key=lambda d: max(widths[d], _COLUMNS_WANTED)))

    def _arrange(self, stack_depth: int) -> float:
        self.families: list[Family] = []
        self._stack_depth = stack_depth
        self.ego = Card(self._ego.person, self._ego.sex, 0, 0)
        whole = self._with_parents() if self._parents_of(self.ego) else self._egos_own()
        whole.shift(-min(card.column for card in whole.cards))
        self.cards = whole.cards
        return max(card.column for card in self.cards) + 1

    def _egos_own(self) -> _Block:
        """Return ego between any first two partners, with the children of each union below."""
        ego, by_partner = self.ego, {spouse: list[Relative]() for spouse in self._spouses}
        for child in self._children[ego.person]:
            other = child.father if child.mother == ego.person else child.mother
            by_partner.setdefault(other, []).append(child)
        partners = [Card(k, 1 - ego.sex, 0, 0, is_partner=True) for k in by_partner if k != NOBODY]
        row = [partners[0], ego, *partners[1:]] if partners[1:] else [ego, *partners]
        below = _Block()
        for card in row:
            children = self._siblings(
                by_partner.get(NOBODY if card is ego else card.person, []), 0, 1
            )
            self.families.append(Family((ego,) if card is ego else (ego, card), children.tops))
            below.attach(children)
        _centre(row, below.tops)
        return _Block([*row, *below.cards], [ego])

    def _with_parents(self) -> _Block:
        father, mother = parents = self._parents_of(self.ego)
        full, (his, hers) = self._others_of(self.ego, parents)
        elder = [r for r in full if (r.born, r.person) < (self._ego.born, self._ego.person)]
        whole = self._siblings(elder, 1, 1)
        whole.attach(self._egos_own())
        whole.attach(self._siblings(full[len(elder) :], 1, 1))
        self.families.append(Family(parents, list(whole.tops)))
        _centre(parents, whole.tops)
        for parent, halves, side in ((father, his, -1), (mother, hers, 1)):
            block = self._siblings(halves, 1, 1)
            for card in block.tops:
                card.is_half = True
            self.families.append(Family((parent,), block.tops))
            whole.attach(block, side)
        whole.cards += parents
        for parent, side in ((father, -1), (mother, 1)):
            self._add_side(whole, parent, side)
        return whole

    def _add_side(self, whole: _Block, parent: Card, side: int) -> None:
        """Add a parent's ancestors, brothers and sisters, and their children."""
        if not (grandparents := self._parents_of(parent)):
            return
        full, halves = self._others_of(parent, grandparents)
        families = [
            (grandparents, full),
            *(((g,), h) for g, h in zip(grandparents, halves, strict=True)),
        ]
        for shown, relatives in families:
            children = [parent] if relatives is full else []
            # The childless come first, since they fit above ego's brothers and sisters.
            for block in sorted(self._blocks(relatives, 2, 1), key=lambda b: b.cards != b.tops):
                children += block.tops
                whole.attach(block, side)
            self.families.append(Family(shown, children))

        above = _Block()
        for grandparent in grandparents:
            if great := self._parents_of(grandparent):
                _centre(great, [grandparent])
                self.families.append(Family(great, [grandparent]))
            above.attach(_Block([grandparent, *great]))
        above.shift(parent.column - side * min(side * card.column for card in above.cards))
        whole.cards += above.cards

    def _parents_of(self, card: Card) -> tuple[Card, ...]:
        """Return cards for the father and the mother, or none if neither is recorded."""
        relative = self.relatives.get(card.person)
        if relative is None or relative.father == relative.mother == NOBODY:
            return ()
        keys = relative.father, relative.mother
        return tuple(Card(key, sex, card.up + 1, 0) for key, sex in zip(keys, Sex, strict=True))

    def _others_of(
        self, card: Card, parents: Sequence[Card]
    ) -> tuple[list[Relative], list[list[Relative]]]:
        """Return a person's full siblings, and the half-siblings by each parent."""
        own = self.relatives[card.person]
        by_parent = [[c for c in self._children[p.person] if c is not own] for p in parents]
        full = [
            other
            for other in by_parent[0] or by_parent[1]
            if (other.mother, other.father) == (own.mother, own.father)
        ]
        return full, [[other for other in others if other not in full] for others in by_parent]

    def _siblings(self, relatives: Iterable[Relative], up: int, down: int) -> _Block:
        together = _Block()
        for block in self._blocks(relatives, up, down):
            together.attach(block)
        return together

    def _blocks(self, relatives: Iterable[Relative], up: int, down: int) -> list[_Block]:
        """Return a block for each relative with descendants, and stacks of those without any."""
        branches = [self._branch(relative, up, down) for relative in relatives]
        alone = [
            block.tops[0]
            for block in branches
            if not block.cards[1:]
            and (not self._living_only or self.relatives[block.tops[0].person].is_present)
        ]
        depth = ceil(len(alone) / ceil(len(alone) / self._stack_depth)) if alone else 1
        stacks = {}
        for start in range(0, len(alone), depth):
            stack = alone[start : start + depth]
            for level, card in enumerate(stack):
                card.level, card.is_stacked = level, len(stack) > 1
            stacks[stack[0]] = _Block(stack, list(stack))
        kept = (block if block.cards[1:] else stacks.get(block.tops[0]) for block in branches)
        return [block for block in kept if block]

    def _branch(self, relative: Relative, up: int, down: int) -> _Block:
        card = Card(relative.person, relative.sex, up, down)
        goes_on = down < (2 if up else _FARTHEST)
        below = self._siblings(self._children[relative.person] if goes_on else [], up, down + 1)
        if below.cards:
            _centre([card], below.tops)
            self.families.append(Family((card,), below.tops))
        return _Block([card, *below.cards], [card])


def _centre(row: Sequence[Card], over: Sequence[Card]) -> None:
    columns = [card.column for card in over] or [0]
    for number, card in enumerate(row):
        card.column = (min(columns) + max(columns) - len(row) + 1) / 2 + number
