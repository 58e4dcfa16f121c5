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
    of_its_size = household.years[year].by_size[household.size]
    is_multi_couple = household.couple_count >= 2
    of_its_size.change_in_multi_couple += change * is_multi_couple
    of_its_size.change_in_simple += change * (not is_multi_couple)
