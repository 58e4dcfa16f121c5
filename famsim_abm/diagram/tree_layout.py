"""Where a person's kin go in a family tree: a row for each generation, and ego in the middle.

The tree is of blood kin and ego's own partners. Someone related in two ways stands in it twice.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil

from famsim_abm.core.codes import NOBODY, Sex
from famsim_abm.core.dates import NO_DATE
from famsim_abm.measures.kinship.family_tree import FamilyTree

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
    """`up` and `down` count the generations from ego to a common ancestor, and from there on."""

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


@dataclass
class _Block:
    """Cards that keep their places among themselves. `tops` are the children of one family."""

    cards: list[Card] = field(default_factory=list)
    tops: list[Card] = field(default_factory=list)

    def shift(self, columns: float) -> None:
        for card in self.cards:
            card.column += columns

    def attach(self, other: "_Block", side: int = 1) -> None:
        """As near as it fits, to the right or with -1 to the left."""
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
    """With `living_only` the dead are left out, unless they are ancestors or link the living."""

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
        """Ego between any first two partners, and the children of each union below."""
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
        """A parent's ancestors, brothers and sisters, and their children."""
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
        """Father and mother, or neither if neither is recorded."""
        relative = self.relatives.get(card.person)
        if relative is None or relative.father == relative.mother == NOBODY:
            return ()
        keys = relative.father, relative.mother
        return tuple(Card(key, sex, card.up + 1, 0) for key, sex in zip(keys, Sex, strict=True))

    def _others_of(
        self, card: Card, parents: Sequence[Card]
    ) -> tuple[list[Relative], list[list[Relative]]]:
        """The full siblings, and the half-siblings by each parent."""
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
        """Each with any descendants; those who have none share stacks, where the first one is."""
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
