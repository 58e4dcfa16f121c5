"""Where each member goes: a row for each generation, and dependants below or beside a guardian.

Each branch of the tree of guardians has columns of its own, so that no line need cross a card.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from math import ceil

from famsim_abm.core.codes import NOBODY, MaritalStatus, Sex
from famsim_abm.population.table import Population

_COLUMNS_WANTED = 8
_DEEPEST_STACK = 4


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


class Layout:
    """Where a row would be too wide to read, those with no dependants are stacked within it."""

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
        """A couple in her parents' home hangs from them by her."""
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
        """Place someone, his wives and all who depend on them. Returns the right edge."""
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
        """Members of one kind can share a stack, if they are alone: no wife and no dependant."""
        is_alone = not (self.wives[member.person] or self.dependants[member.person])
        return member.guardian, member.generation, is_alone, member.depends_on_parent
