"""Seniority, couples, and who heads a household.

`seniority` and `claim_to_headship` also take the columns of a population table.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import FEMALE, MALE, MARRIED
from famsim_abm.rules.primitives import sorts_before

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person


def seniority(person: Person) -> tuple[int, int, int]:
    """Return a key that sorts the eldest first, with no ties."""
    return -person.age, person.generation, person.key


def is_elder(person: Person, other: Person) -> bool:
    return sorts_before(seniority(person), seniority(other))


def claim_to_headship(person: Person) -> int:
    """Return a rank in which the lowest wins: a wife comes after all others, and kin before
    servants."""
    return 2 * person.lives_with_husband + person.unrelated


def find_head(household: Household) -> Person:
    """Return the head, who is the eldest of those with the best claim."""
    head = household.members[0]
    best = claim_to_headship(head)
    for person in household.members:
        claim, is_senior = claim_to_headship(person), is_elder(person, head)
        if claim < best or (claim == best and is_senior):
            head, best = person, claim
    return head


def is_husband(person: Person) -> bool:
    """Say whether this is a man whose wife lives with him."""
    return (person.spouse is not None) & (person.sex is MALE)


def lives_with_husband(person: Person) -> bool:
    return (person.spouse is not None) & (person.sex is FEMALE)


def count_couples(household: Household) -> int:
    couples = 0
    for person in household.members:
        if person.spouse is not None:
            couples += person.sex is MALE
    return couples


def has_absent_spouse(person: Person) -> bool:
    """Say whether the person is married to someone outside the population."""
    return person.spouse is None and person.marital_status is MARRIED
