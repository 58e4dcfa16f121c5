"""Who depends on whom after members have died, left or moved.

The rules apply once, to those who remain, so several losses in one year need no order.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import FEMALE, NEVER_MARRIED
from famsim_abm.core.events import Counted
from famsim_abm.rules.common.headship import find_head, is_husband
from famsim_abm.rules.primitives import announce, count

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person


def appoint_guardians(household: Household) -> None:
    """Give everyone but the head a guardian who lives here."""
    head = find_head(household)
    heir = heir_of(head)
    only_servants_are_left = head.unrelated
    for person in household.members:
        guardian = person.guardian
        if person is head:
            if guardian is not None:
                appoint(person, None, "head")
        elif guardian is None:
            appoint(person, heir, "former_head")
        elif not guardian.is_present:
            _replace_guardian(person, guardian, heir)
        elif guardian.household is not household:
            appoint(person, heir, "guardian_elsewhere")
        person.is_newly_widowed = False
        if only_servants_are_left:  # so the household is now their own
            person.unrelated = False


def heir_of(head: Person) -> Person:
    """Return who takes on those with no other guardian: the head's wife, or else the head."""
    return head.spouse if head.spouse is not None and is_husband(head) else head


def lives_with(person: Person, other: Person | None) -> bool:
    return other is not None and other.is_present and other.household is person.household


def _replace_guardian(person: Person, gone: Person, heir: Person) -> None:
    if person.is_newly_widowed and person.sex is FEMALE:
        if lives_with(person, gone.guardian):
            appoint(person, gone.guardian, "husbands_guardian")
        else:
            appoint(person, heir, "widow_to_heir")
    elif lives_with(person, gone.spouse) and gone.spouse is not person:
        appoint(person, gone.spouse, "surviving_spouse")
    else:
        appoint(person, heir, "heir")


def appoint(person: Person, guardian: Person | None, rule: str) -> None:
    """Make someone a person's guardian, and announce by which rule."""
    person.guardian = guardian
    note_ward(person)
    announce("guardian", person, guardian, rule=rule)


def note_ward(person: Person) -> None:
    """Mark the guardian of a never-married person who is not that guardian's own child."""
    guardian = person.guardian
    if guardian is not None and person.marital_status is NEVER_MARRIED:
        parent = person.mother_key if guardian.sex is FEMALE else person.father_key
        guardian.has_wards |= parent is None or parent != guardian.key


# Leaving the population. In FAMSIM only users' own rules make emigrants.


def depart(person: Person) -> None:
    """Take someone out of the population, after a death or departure that has been counted.

    Links to the person are mended at the year's end.
    """
    _be_gone(person)
    person.leave()


def emigrate(person: Person) -> None:
    """Count and announce an emigration. The caller removes the person."""
    count(Counted.EMIGRANT, person, person.age)
    announce("departure", person, rule="emigration")
    _be_gone(person)


def _be_gone(person: Person) -> None:
    person.is_present = False
    person.household.has_lost_members = True
