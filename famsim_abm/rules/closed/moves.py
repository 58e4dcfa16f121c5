"""Moving house. Young children go along with whoever looks after them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm import draws
from famsim_abm.codes import NEVER_MARRIED
from famsim_abm.events import Decision
from famsim_abm.rules.closed.kinship import are_siblings
from famsim_abm.rules.guardians import lives_with
from famsim_abm.rules.headship import is_elder
from famsim_abm.rules.primitives import announce_move, move, new_household

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

GROWN_UP = 18


def unsettle(household: Household) -> None:
    """Have its guardians looked at when the year ends."""
    if not household.is_unsettled:
        household.is_unsettled = True
        household.circle.unsettled.append(household)


def depend_on(person: Person, guardian: Person | None) -> None:
    person.guardian, person.household.has_new_guardians = guardian, True


def is_minor(person: Person) -> bool:
    return person.age < GROWN_UP and person.marital_status is NEVER_MARRIED


def lives_with_parent(person: Person) -> bool:
    return lives_with(person, person.natural_mother) or lives_with(person, person.natural_father)


def lives_with_parent_or_sibling(person: Person) -> bool:
    for other in person.household.members:
        if are_siblings(person, other):
            return True
    return lives_with_parent(person)


def is_householder(person: Person) -> bool:
    """The eldest of the family there, the spouse aside, whoever was head before this year."""
    for other in person.household.members:
        if not other.unrelated and other is not person.spouse and is_elder(other, person):
            return False
    return not person.unrelated


def has_minor(person: Person) -> bool:
    for other in person.household.members:
        if other is not person and _goes_with(other, person):
            return True
    return False


def join(person: Person, host: Person, generations_below: int, reason: str) -> None:
    """Move in with a relative."""
    _move(person, host.household, host.generation + generations_below, host.unrelated, reason)


def lodge(person: Person, head: Person, reason: str) -> None:
    _move(person, head.household, head.generation + 1, True, reason)


def set_up_house(person: Person, cause: Decision, reason: str) -> None:
    """`cause` tells apart the households that one person founds in a year."""
    old = person.household
    key = draws.new_household_id(old.key, draws.numbered(person.key, cause.value))
    _move(person, new_household(key, old), person.generation, False, reason)
    person.guardian = None


def _move(person: Person, to: Household, generation: int, unrelated: bool, reason: str) -> None:
    old, shift = person.household, generation - person.generation
    unsettle(old)
    unsettle(to)
    for other in old.members:
        other.leaves_with = person if _goes_with(other, person) else None
    for other in old.members.copy():
        if other.leaves_with is person:
            other.leaves_with, other.unrelated = None, unrelated
            other.generation += shift
            if to is not old:
                announce_move(other, person, to, reason)
                move(other, to)
    if not old.size:
        old.remove()


def _goes_with(member: Person, person: Person) -> bool:
    """A minor goes with the mother, else the father, else the guardian, if they are at home."""
    for _ in range(member.household.size):  # this year's guardians may be a loop
        if member is person or not is_minor(member):
            break
        keeper = member.natural_mother
        if not lives_with(member, keeper):
            keeper = member.natural_father
        if not lives_with(member, keeper):
            keeper = member.guardian
        if keeper is None or not lives_with(member, keeper):
            break
        member = keeper
    return member is person
