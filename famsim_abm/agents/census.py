"""Counting the agents on each 1 January, and what happens to them during the year."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.agents.household import Household
from famsim_abm.agents.person import OLDEST, Person
from famsim_abm.agents.roll import Roll
from famsim_abm.agents.speed import as_array, in_batches
from famsim_abm.measures.tallies import Counted, Counts, Tallies


class Census:
    def __init__(self, groups: int) -> None:
        self._groups = groups
        self.past_years: list[Tallies] = []
        # This year's so far. Noting events is much quicker than adding to an array one by one.
        self._stocks: list[Tallies] = []
        self._events: list[int] = []
        self._partitions: list[int] = []

    def total(self, year: int, households: Iterable[Household]) -> Tallies:
        """The past years, and then these households as the stock of `year`."""
        stocks = [self._stock(year, Roll(batch)) for batch in in_batches(households) or [[]]]
        return Tallies.total([*self.past_years, *stocks])

    def call_roll(self, year: int, households: list[Household]) -> Roll:
        """Count households that have yet to meet any of the year's events."""
        roll = Roll(households)
        self._stocks.append(self._stock(year, roll))
        return roll

    def count(self, event: Counted, person: Person, age: int) -> None:
        self._events += person.household.group_number, event, person.sex, age

    def count_partition(self, household: Household, founded: int) -> None:
        self._partitions += household.group_number, len(household.members), founded

    def close_year(self, year: int) -> Tallies:
        """Put the year's stock and events together."""
        groups, events, sexes, ages = as_array(self._events).reshape(-1, 4).T
        split_groups, sizes, founded = as_array(self._partitions).reshape(-1, 3).T
        flows = Tallies.zeros(year, 1, self._groups, int(sizes.max(initial=0)) + 1)
        _add(flows.events[0], groups, events, sexes, ages.clip(max=OLDEST))
        _add(flows.partitions[0], split_groups, sizes)
        _add(flows.founded[0], np.repeat(split_groups, founded))
        self.past_years.append(Tallies.total([*self._stocks, flows]))
        self._stocks, self._events, self._partitions = [], [], []
        return self.past_years[-1]

    def _stock(self, year: int, roll: Roll) -> Tallies:
        stock = Tallies.zeros(year, 1, self._groups, int(roll.sizes.max(initial=0)) + 1)
        homes = np.repeat(np.arange(len(roll.sizes)), roll.sizes)
        couples = np.bincount(homes[roll.is_husband], minlength=len(roll.sizes))
        _add(stock.persons.reshape(self._groups, -1), roll.groups[homes], roll.cells)
        _add(stock.households[0], roll.groups, roll.sizes)
        _add(stock.multi_couple[0], roll.groups[couples >= 2])
        return stock


def _add(counts: Counts, *cells: NDArray[Any]) -> None:
    flat = np.ravel_multi_index(cells, counts.shape)
    counts += np.bincount(flat, minlength=counts.size).reshape(counts.shape)
