"""A household's members, as a chain of records."""

from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import Household, Person


@compiled
def add_member(person: Person, household: Household) -> None:
    person.household = household
    person.next = household.first_member
    household.first_member = person
    household.size += 1


@compiled
def take_out(person: Person, before: Person) -> None:
    """`before` is the member in front, or for the first member the person."""
    household = person.household
    household.size -= 1
    before.next = person.next
    household.first_member = person.next if before is person else household.first_member


def move_member(person: Person, household: Household) -> None:
    before = person
    for other in person.household.members:
        if other.next is person:
            before = other
            break
    take_out(person, before)
    add_member(person, household)
