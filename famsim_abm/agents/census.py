"""Counting the agents on each 1 January, and what happens to them during the year."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.agents.speed import in_batches
from famsim_abm.codes import AGES, MaritalStatus, Sex
from famsim_abm.measures.tallies import Counted, Tallies

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


class Census:
    def __init__(self, groups: int) -> None:
        self._groups = groups
        self.years: list[Tallies] = []

    def total(self) -> Tallies:
        return Tallies.total(self.years)

    def take(self, year: int, households: Collection["Household"]) -> None:
        """Count the stock, and open the year for events."""
        columns = [_columns(batch) for batch in in_batches(households) or [[]]]
        groups, sizes, sexes, statuses, ages, has_spouse = map(
            np.concatenate, zip(*columns, strict=True)
        )
        ages = np.minimum(ages, AGES - 1)  # a subclass may let people outlive the tables

        tallies = Tallies.zeros(year, 1, self._groups, sizes.max(initial=0) + 1)
        cells = (np.repeat(groups, sizes), sexes, statuses, ages)
        shape = (self._groups, len(Sex), len(MaritalStatus), AGES)
        counts = np.bincount(np.ravel_multi_index(cells, shape), minlength=np.prod(shape))
        tallies.persons[0] = counts.reshape(shape)
        np.add.at(tallies.households[0], (groups, sizes), 1)
        homes = np.repeat(np.arange(len(sizes)), sizes)
        couples = np.bincount(homes[has_spouse & (sexes == Sex.MALE)], minlength=len(sizes))
        np.add.at(tallies.multi_couple[0], groups[couples >= 2], 1)
        self.years.append(tallies)

    def count(self, event: Counted, person: "Person", age: int | None = None) -> None:
        age = min(person.age if age is None else age, AGES - 1)
        self.years[-1].events[0, person.household.group_number, event, person.sex, age] += 1

    def count_partition(self, household: "Household", founded: int) -> None:
        tallies = self.years[-1]
        missing_sizes = household.size + 1 - tallies.partitions.shape[2]
        if missing_sizes > 0:
            longer = np.pad(tallies.partitions, [(0, 0), (0, 0), (0, missing_sizes)])
            tallies = self.years[-1] = replace(tallies, partitions=longer)
        tallies.partitions[0, household.group_number, household.size] += 1
        tallies.founded[0, household.group_number] += founded


def _columns(households: list["Household"]) -> tuple[NDArray[Any], ...]:
    persons = [person for household in households for person in household.members]
    return (
        np.fromiter([household.group_number for household in households], np.intp),
        np.fromiter([len(household.members) for household in households], np.intp),
        np.frombuffer(bytes([person.sex for person in persons]), np.uint8),
        np.frombuffer(bytes([person.marital_status for person in persons]), np.uint8),
        np.fromiter([person.age for person in persons], np.intp),
        np.frombuffer(bytes([person.spouse is not None for person in persons]), bool),
    )
