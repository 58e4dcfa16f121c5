"""Counting the agents on each 1 January, and what happens to them during the year."""

from collections import Counter
from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core.codes import MALE, OLDEST
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Counted
from famsim_abm.measures.tallies import Counts, Tallies


class Census:
    """A year opens as soon as the last one closes, so an event between two steps belongs to it."""

    def __init__(self, groups: int, has_personal_groups: bool) -> None:
        self._groups = groups
        self._group_of = attrgetter(
            "group_number" if has_personal_groups else "household.group_number"
        )
        self._has_own_groups = has_personal_groups and groups > 1
        self.past_years: list[Tallies] = []
        self.is_late = False  # from the close of a year to the end of a subclass's `step`

    def open_year(self, year: int, households: Collection[Household]) -> None:
        self.residents = [person for household in households for person in household.members]
        self.stock = self._stock(year, households, self.residents)
        self.immigrants_by_household: Counter[int] = Counter()
        # Noting events is much quicker than adding to an array one by one.
        self._events: list[int] = []
        self._partitions: list[int] = []

    def count(self, event: Counted, person: Person, age: int) -> None:
        self._events += self._group_of(person), event, person.sex, age

    def count_partition(self, household: Household, founded: int) -> None:
        self._partitions += household.group_number, len(household.members), founded

    @property
    def has_events(self) -> bool:
        return bool(self._events or self._partitions)

    @property
    def year_of_events(self) -> int:
        return self.stock.first_year - self.is_late

    def close_year(self) -> Tallies:
        self.past_years.append(self.stock + self._flows())
        return self.past_years[-1]

    def add_to_past_year(self) -> Tallies:
        self.past_years[-1] += self._flows()
        return self.past_years[-1]

    def total(self) -> Tallies:
        """Return the tallies of the past years, and of this one's 1 January."""
        return Tallies.total([*self.past_years, self.stock])

    def _flows(self) -> Tallies:
        groups, events, sexes, ages = _array(self._events).reshape(-1, 4).T
        split_groups, sizes, founded = _array(self._partitions).reshape(-1, 3).T
        self._refuse_negative(ages)
        flows = self._zeros(self.year_of_events, sizes)
        _add(flows.events[0], groups, events, sexes, ages.clip(max=OLDEST))
        _add(flows.partitions[0], split_groups, sizes)
        _add(flows.founded[0], np.repeat(split_groups, founded))
        return flows

    def _stock(self, year: int, households: Iterable[Household], persons: list[Person]) -> Tallies:
        groups = _array([household.group_number for household in households])
        sizes = _array([len(household.members) for household in households])
        homes = np.repeat(np.arange(len(sizes)), sizes)
        sexes = _small_array([person.sex for person in persons])
        statuses = _small_array([person.marital_status for person in persons])
        has_spouse = _small_array([person.spouse is not None for person in persons]) > 0
        ages = _array([person.age for person in persons]).clip(max=OLDEST)
        self._refuse_negative(ages)
        couples = np.bincount(homes[has_spouse & (sexes == MALE)], minlength=len(sizes))

        stock = self._zeros(year, sizes)
        own = _array(list(map(self._group_of, persons))) if self._has_own_groups else groups[homes]
        _add(stock.persons[0], own, sexes, statuses, ages)
        _add(stock.households[0], groups, sizes)
        _add(stock.multi_couple[0], groups[couples >= 2])
        return stock

    @staticmethod
    def _refuse_negative(ages: Counts) -> None:
        if (youngest := ages.min(initial=0)) < 0:
            raise InputError(f"a rule gave someone an age below 0 ({youngest})")

    def _zeros(self, year: int, sizes: Counts) -> Tallies:
        return Tallies.zeros(year, 1, self._groups, int(sizes.max(initial=0)) + 1)


def _array(numbers: list[int]) -> Counts:
    return np.fromiter(numbers, np.int64, len(numbers))


def _small_array(numbers: list[Any]) -> NDArray[np.uint8]:
    return np.frombuffer(bytes(numbers), np.uint8)


def _add(counts: Counts, *cells: NDArray[Any]) -> None:
    flat = np.ravel_multi_index(cells, counts.shape)
    counts += np.bincount(flat, minlength=counts.size).reshape(counts.shape)
