"""Tallies. A stock is tallied by its changes, which `compiled/shards.py` adds up over the years."""

import numpy as np

from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import Household, Model, Person
from famsim_abm.measures.tallies import Counted

SIZE_SLOTS = 3
CHANGE_IN_SIMPLE, CHANGE_IN_MULTI_COUPLE, PARTITIONS = range(SIZE_SLOTS)


@compiled
def count_event(event: Counted, sex: int, age: int, year: int, model: Model) -> None:
    model.censuses[np.uint64(year)].events[event.value, sex, np.uint64(age)] += 1


@compiled
def count_person(person: Person, change: int, year: int, model: Model) -> None:
    """From 1 January of `year` on."""
    changes = model.censuses[np.uint64(year)].change_in_persons
    changes[person.sex, person.marital_status, np.uint64(year - person.cohort)] += change


@compiled
def count_household(household: Household, change: int, year: int, model: Model) -> None:
    """From 1 January of `year` on. Those of size 0 are counted too, and dropped later."""
    slot = CHANGE_IN_MULTI_COUPLE if household.couples >= 2 else CHANGE_IN_SIMPLE
    model.by_size[np.uint64(year), np.uint64(household.size), slot] += change


@compiled
def count_partition(household: Household, founded: int, year: int, model: Model) -> None:
    model.by_size[year, household.size, PARTITIONS] += 1
    model.censuses[year].founded += founded
