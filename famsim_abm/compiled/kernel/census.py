"""Stocks are tallied by their changes, which `compiled/shards.py` adds up over the years."""

from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import Household, Person


@compiled
def count_person(person: Person, change: int, year: int) -> None:
    """From 1 January of `year` on."""
    changes = person.household.years[year].census.change_in_persons
    changes[person.sex][person.counted_status][year - person.cohort] += change


@compiled
def count_household(household: Household, change: int, year: int) -> None:
    """From 1 January of `year` on. Those of size 0 are counted too, and dropped later."""
    changes = household.years[year].by_size[household.size].change_in_households
    changes[household.couple_count >= 2] += change
