"""A circle: a few thousand people who marry and move among themselves."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

from famsim_abm.agents.closed.agenda import Agenda
from famsim_abm.core import draws
from famsim_abm.core.codes import MARRIED, Origin, Sex
from famsim_abm.core.events import Decision
from famsim_abm.rates.closed.tables import ClosedTables
from famsim_abm.rules.fields import CLOSED_PERSON_FIELDS, GroupMoveFields, UnionFields
from famsim_abm.scenario.closed.circle_starts import CircleStart

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel

CLOSED_DEFAULTS = {field.name: field.default for field in CLOSED_PERSON_FIELDS} | {
    "last_union": None,
    "drawn_for": 0,
}


class Union(UnionFields):
    wifes_union_before: "Union | None" = None


class GroupMove(GroupMoveFields):
    pass


@dataclass
class Roster:
    """Persons in the order of their births. Only a queue changes after 1 January."""

    persons: "list[Person]"

    def __post_init__(self) -> None:
        self.born = [person.born for person in self.persons]


class Circle:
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
        return self.model._month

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
        self.model.registry.circle = self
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
