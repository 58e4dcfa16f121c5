"""Whose events fall in which month of the year."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MARRIED
from famsim_abm.core.dates import NOT_DUE
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed import fertility, groups, mortality, timing, unions

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Circle
    from famsim_abm.agents.person import Person

_RISKS = Decision.MARRIAGE, Decision.DIVORCE, Decision.BIRTH, Decision.DEATH, Decision.GROUP_MOVE


class Agenda:
    def __init__(self, circle: "Circle") -> None:
        self._circle = circle
        # Heaps of turns. One whose person has drawn again since is passed over.
        self._months: list[list[tuple[float, int, Person]]] = [[] for _ in range(12)]

    def draw_for_everyone(self) -> None:
        """As `draw_events` from January on, but with all the draws made at once."""
        persons = [person for person in self._circle.residents.persons if person.is_present]
        numbers = [draws_of(persons, risk, 12 * self._circle.year) for risk in _RISKS]
        for person, *own in zip(persons, *numbers, strict=True):
            self._enter(person, 0, *own)

    def draw_events(self, person: "Person", first: int) -> None:
        month = 12 * self._circle.year + first
        self._enter(person, first, *(draws.uniform(person.own_seed, r, month) for r in _RISKS))

    def turns(self) -> "Iterator[Person]":
        """Those of the present month, in their drawn order."""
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
            person.union_end_due = unions.union_end_month(person, union_end, first)
        elif not person.is_newborn:
            person.marriage_due = unions.marriage_month(person, marriage, first)
        if person.sex is FEMALE and not person.is_newborn:
            person.birth_due = fertility.birth_month(person, birth, first)
        person.death_due = mortality.death_month(person, death, first)
        if person.closed_tables.destinations:
            person.group_move_due = groups.group_move_month(person, group_move, first)
        if (month := timing.next_due(person)) != NOT_DUE:
            heappush(self._months[month], (timing.turn_of(person, month), person.key, person))


def draws_of(persons: "Sequence[Person]", decision: Decision, time: int) -> list[float]:
    seeds = np.fromiter([person.own_seed for person in persons], np.uint64, len(persons))
    numbers: Any = draws.uniform(seeds, decision, time)
    return list(numbers.tolist())
