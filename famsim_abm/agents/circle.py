"""A circle is a few thousand people who marry and move among themselves, in the closed model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MARRIED, Origin, Sex
from famsim_abm.core.dates import NOT_DUE
from famsim_abm.core.events import Decision
from famsim_abm.rules import protocols
from famsim_abm.rules.closed import groups, life_course, timing
from famsim_abm.rules.fields import CLOSED_PERSON_FIELDS, GroupMoveFields
from famsim_abm.rules.tables import ClosedTables
from famsim_abm.scenario.closed.circle_starts import CircleStart

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel


CLOSED_DEFAULTS = {field.name: field.default for field in CLOSED_PERSON_FIELDS} | {
    "last_union": None,
    "drawn_for": 0,
}


class Union(protocols.Union):
    """A union is a marriage, present or past."""

    wife: "Person"
    husband: "Person"


class GroupMove(GroupMoveFields):
    pass


@dataclass
class Roster(protocols.Roster):
    """A roster lists persons in the order of their births. Only a queue changes after 1 January."""

    persons: "list[Person]"

    def __post_init__(self) -> None:
        self.born = [person.born for person in self.persons]


class Circle(protocols.Circle):
    """A circle holds everyone who ever lived in it, and the lists that the rules search."""

    residents: Roster

    def __init__(self, model: "FamsimModel", start: CircleStart) -> None:
        self.model = model
        self.number, self.circle_count = start.number, start.circle_count
        self.key = draws.circle_id(start.number)
        self.mixed_seed = model.mixed_seed
        self.own_seed = draws.own_seed(model.mixed_seed, self.key)
        self.group_count = model.plan.group_count

        self.everyone: list[Person] = []  # who ever lived in it
        self.unions: list[Union] = []
        self.group_moves: list[GroupMove] = []
        self.queues = [Roster([]) for _ in Sex]  # of those who wait to be chosen
        self.weddings = [0] * self.group_count
        self.weddings_by_gap = [defaultdict[int, int](int) for _ in self.weddings]

        # What the end of the year must see to.
        self.new_unions: list[Union] = []
        self.divorces: list[Union] = []
        self.unsettled: list[Household] = []
        self.migrants_wanted = defaultdict[int, int](int)
        self.family: list[Person] = []  # the one that is about to migrate
        self.party: list[Person] = []  # those who are moving house together

        self.residents, self._listed = Roster([]), 0
        self._born: int | None = None  # of the person who is being made
        self.open_year()

    @property
    def month(self) -> int:
        return self.model.built_in.month

    @property
    def tables_by_group(self) -> list[ClosedTables]:
        return [regime.tables for regime in self.model.period.regimes]

    def open_year(self) -> None:
        self.year = self.model.year
        candidates = (*self.residents.persons, *self.everyone[self._listed :])
        present = sorted((p for p in candidates if p.is_present), key=lambda p: (p.born, p.key))
        self.residents, self._listed = Roster(present), len(self.everyone)
        self.unmarried = [
            Roster([p for p in present if p.sex is sex and p.marital_status is not MARRIED])
            for sex in Sex
        ]
        self.agenda = Agenda(self)

    def welcome(self, person: "Person") -> None:
        """Give someone who is being made the closed model's fields."""
        month = int(12 * draws.uniform(person.own_seed, Decision.FOUNDING, 1))
        born = 12 * (self.year - 1 - person.age) + month if self._born is None else self._born
        vars(person).update(
            CLOSED_DEFAULTS, circle=self, group_number=person.household.group_number
        )
        person.born = person.status_since = person.group_since = born
        self._born = None
        self.everyone.append(person)

    def make_person(
        self, key: int, household: "Household", sex: Sex, born: int, generation: int, origin: Origin
    ) -> "Person":
        age, self._born = self.year - 1 - born // 12, born
        person = self.model.registry.make_person(
            key=key,
            household=household,
            sex=sex,
            age=max(age, 0),
            generation=generation,
            origin=origin,
            unrelated=False,
        )
        person.is_newborn = age < 0
        return person

    def make_household(self, key: int) -> "Household":
        return self.model.household_class(
            self.model, key=key, group_number=0, founder_key=key, weight=1.0
        )

    def make_union(self, wife: "Person", husband: "Person") -> Union:
        self.unions.append(union := Union())
        union.wife, union.husband = wife, husband
        return union

    def record_group_move(self, person: "Person", old_group: int) -> None:
        self.group_moves.append(move := GroupMove())
        move.person, move.month = person, self.month
        move.old_group, move.new_group = old_group, person.group_number

    def __repr__(self) -> str:
        return f"<Circle {self.number} of {len(self.residents.persons):,} persons>"


_RISKS = Decision.MARRIAGE, Decision.DIVORCE, Decision.BIRTH, Decision.DEATH, Decision.GROUP_MOVE


class Agenda:
    """An agenda says whose events fall in which month of the year, and in what order."""

    def __init__(self, circle: "Circle") -> None:
        self._circle = circle
        # Heaps of turns. One whose person has drawn again since is passed over.
        self._months: list[list[tuple[float, int, Person]]] = [[] for _ in range(12)]

    def draw_for_everyone(self) -> None:
        """Draw the year's events for all the residents, with all the numbers made at once."""
        persons = [person for person in self._circle.residents.persons if person.is_present]
        numbers = [draws_of(persons, risk, 12 * self._circle.year) for risk in _RISKS]
        for person, *own in zip(persons, *numbers, strict=True):
            self._enter(person, 0, *own)

    def draw_events(self, person: "Person", first: int) -> None:
        """Draw what falls due for a person from month `first` on, in place of what was due."""
        month = 12 * self._circle.year + first
        self._enter(person, first, *(draws.uniform(person.own_seed, r, month) for r in _RISKS))

    def turns(self) -> "Iterator[Person]":
        """Yield those who have an event in the present month, in their drawn order."""
        month = self._circle.month % 12
        while self._months[month]:
            person = heappop(self._months[month])[-1]
            if person.is_present and timing.next_due(person) == month:
                yield person

    def _enter(self, person: "Person", first: int, *own_draws: float) -> None:
        marriage, union_end, birth, death, group_move = own_draws
        january = 12 * self._circle.year
        person.drawn_for = january + first
        person.marriage_due = person.union_end_due = person.birth_due = NOT_DUE
        person.death_due = person.group_move_due = NOT_DUE
        if first == NOT_DUE:
            return
        if person.marital_status is MARRIED:
            person.union_end_due = life_course.union_end_month(person, union_end, first)
        elif not person.is_newborn:
            person.marriage_due = life_course.marriage_month(person, marriage, first)
        if person.sex is FEMALE and not person.is_newborn:
            person.birth_due = life_course.birth_month(person, birth, first)
        person.death_due = life_course.death_month(person, death, first)
        if person.closed_tables.destinations:
            person.group_move_due = groups.group_move_month(person, group_move, first)
        if (month := timing.next_due(person)) != NOT_DUE:
            heappush(self._months[month], (timing.turn_of(person, month), person.key, person))


def draws_of(persons: "Sequence[Person]", decision: Decision, time: int) -> list[float]:
    """Return each person's draw for this decision and time."""
    seeds = np.fromiter([person.own_seed for person in persons], np.uint64, len(persons))
    numbers: Any = draws.uniform(seeds, decision, time)
    return list(numbers.tolist())
