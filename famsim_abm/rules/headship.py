"""Seniority, couples, and who heads a household.

`seniority` and `claim_to_headship` also take the columns of a population table.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import FEMALE, MALE
from famsim_abm.rules.primitives import sorts_before

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


def seniority(person: Person) -> tuple[int, int, int]:
    """Sorts the eldest first, with no ties."""
    return -person.age, person.generation, person.key


def is_elder(person: Person, other: Person) -> bool:
    return sorts_before(seniority(person), seniority(other))


def claim_to_headship(person: Person) -> int:
    """The lowest wins: never a wife who lives with her husband, and kin before servants."""
    return 2 * person.lives_with_husband + person.unrelated


def find_head(household: Household) -> Person:
    """The eldest of those with the best claim."""
    head = household.members[0]
    best = claim_to_headship(head)
    for person in household.members:
        claim, is_senior = claim_to_headship(person), is_elder(person, head)
        if claim < best or (claim == best and is_senior):
            head, best = person, claim
    return head


def is_husband(person: Person) -> bool:
    """Of a wife who lives with him."""
    return (person.spouse is not None) & (person.sex is MALE)


def lives_with_husband(person: Person) -> bool:
    return (person.spouse is not None) & (person.sex is FEMALE)


def count_couples(household: Household) -> int:
    couples = 0
    for person in household.members:
        if person.spouse is not None:
            couples += person.sex is MALE
    return couples
