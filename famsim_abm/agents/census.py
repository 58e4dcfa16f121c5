"""Counting the agents on each 1 January, and what happens to them during the year."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.agents.speed import as_array, in_batches
from famsim_abm.codes import AGES, Sex
from famsim_abm.measures.tallies import Counted, Counts, Tallies

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


class Census:
    def __init__(self, groups: int) -> None:
        self._groups = groups
        self.years: list[Tallies] = []
        # This year's so far. Noting them is much quicker than adding to an array one by one.
        self._events: list[int] = []
        self._partitions: list[int] = []

    def total(self) -> Tallies:
        return Tallies.total(self.years)

    def take(self, year: int, households: Collection["Household"]) -> None:
        """Count the stock on 1 January."""
        columns = [_columns(batch) for batch in in_batches(households) or [[]]]
        groups, sizes, sexes, statuses, ages, has_spouse = map(
            np.concatenate, zip(*columns, strict=True)
        )
        tallies = Tallies.zeros(year, 1, self._groups, int(sizes.max(initial=0)) + 1)
        _add(tallies.persons[0], np.repeat(groups, sizes), sexes, statuses, _in_tables(ages))
        _add(tallies.households[0], groups, sizes)
        homes = np.repeat(np.arange(len(sizes)), sizes)
        couples = np.bincount(homes[has_spouse & (sexes == Sex.MALE)], minlength=len(sizes))
        _add(tallies.multi_couple[0], groups[couples >= 2])
        self.years.append(tallies)

    def count(self, event: Counted, person: "Person", age: int) -> None:
        self._events += person.household.group_number, event, person.sex, age

    def count_partition(self, household: "Household", founded: int) -> None:
        self._partitions += household.group_number, len(household.members), founded

    def close_year(self) -> Tallies:
        """Add the year's events to its tallies."""
        groups, events, sexes, ages = as_array(self._events).reshape(-1, 4).T
        split_groups, sizes, founded = as_array(self._partitions).reshape(-1, 3).T
        self._events, self._partitions = [], []
        stock = self.years.pop()
        flows = Tallies.zeros(stock.first_year, 1, self._groups, int(sizes.max(initial=0)) + 1)
        _add(flows.events[0], groups, events, sexes, _in_tables(ages))
        _add(flows.partitions[0], split_groups, sizes)
        _add(flows.founded[0], np.repeat(split_groups, founded))
        self.years.append(stock + flows)
        return self.years[-1]


def _columns(households: list["Household"]) -> tuple[NDArray[Any], ...]:
    persons = [person for household in households for person in household.members]
    return (
        as_array([household.group_number for household in households]),
        as_array([len(household.members) for household in households]),
        np.frombuffer(bytes([person.sex for person in persons]), np.uint8),
        np.frombuffer(bytes([person.marital_status for person in persons]), np.uint8),
        as_array([person.age for person in persons]),
        np.frombuffer(bytes([person.spouse is not None for person in persons]), bool),
    )


def _in_tables(ages: NDArray[Any]) -> NDArray[Any]:
    """A subclass may let people outlive the tables."""
    return ages.clip(max=AGES - 1)


def _add(counts: Counts, *cells: NDArray[Any]) -> None:
    flat = np.ravel_multi_index(cells, counts.shape)
    counts += np.bincount(flat, minlength=counts.size).reshape(counts.shape)
