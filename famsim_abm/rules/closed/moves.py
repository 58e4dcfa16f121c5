"""Moving house. Young children go along with whoever looks after them.

These rules follow a person's own links where they can, and seldom go through all the members of a
household. One that never splits may have thousands, and hundreds of moves a year.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import NEVER_MARRIED
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.kinship import child_before
from famsim_abm.rules.guardians import lives_with, note_ward
from famsim_abm.rules.headship import claim_to_headship, find_head, is_elder
from famsim_abm.rules.primitives import announce_move, move, new_household

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

GROWN_UP = 18
_MOST_GUARDIANS_ABOVE = 8  # this year's guardians may be a loop


def unsettle(household: Household) -> None:
    """Have its guardians looked at when the year ends."""
    if not household.is_unsettled:
        household.is_unsettled = True
        household.circle.unsettled.append(household)


def depend_on(person: Person, guardian: Person | None) -> None:
    person.guardian, person.household.has_new_guardians = guardian, True
    note_ward(person)


def is_minor(person: Person) -> bool:
    return person.age < GROWN_UP and person.marital_status is NEVER_MARRIED


def lives_with_parent(person: Person) -> bool:
    return lives_with(person, person.natural_mother) or lives_with(person, person.natural_father)


def lives_with_parent_or_sibling(person: Person) -> bool:
    """Say whether a parent, a sibling or a half-sibling lives in the person's household."""
    for parent in (person.natural_mother, person.natural_father):
        if parent is not None:
            if lives_with(person, parent):
                return True
            child = parent.last_child
            while child is not None:
                if child is not person and lives_with(person, child):
                    return True
                child = child_before(child, parent)
    return False


def is_householder(person: Person) -> bool:
    """Say whether nobody of the family at home is older than this person, the spouse aside."""
    if person.unrelated or _is_elder_of_family(_highest_guardian(person), person):
        return False
    for other in person.household.members:  # noqa: SIM110 - `any` cannot be compiled
        if _is_elder_of_family(other, person):
            return False
    return True


def is_head(person: Person) -> bool:
    """Say whether the person heads the household as it is now, whoever did on 1 January."""
    above = _highest_guardian(person)
    own_claim, claim = claim_to_headship(person), claim_to_headship(above)
    if claim < own_claim or (claim == own_claim and is_elder(above, person)):
        return False
    return find_head(person.household) is person


def has_minor(person: Person) -> bool:
    """Say whether a minor at home is in this person's care."""
    return _find_minors(person, person, False)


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
    party = old.circle.party
    party.clear()
    party.append(person)
    for keeper in party:  # which grows meanwhile, since a minor may look after another
        _find_minors(keeper, person, True)
    for other in party:
        other.unrelated = unrelated
        other.generation += shift
        if to is not old:
            announce_move(other, person, to, reason)
            move(other, to)
    if not old.size:
        old.remove()


def _find_minors(keeper: Person, mover: Person, join_party: bool) -> bool:
    """Say whether the keeper looks after a minor other than the mover, and if asked, add each
    such minor to the party that is moving."""
    found = False
    if keeper.has_wards:
        for other in keeper.household.members:
            found |= _find_minor(other, keeper, mover, join_party)
    else:
        child = keeper.last_child
        while child is not None:
            found |= _find_minor(child, keeper, mover, join_party)
            child = child_before(child, keeper)
    return found


def _find_minor(child: Person, keeper: Person, mover: Person, join_party: bool) -> bool:
    is_found = child is not mover and lives_with(keeper, child) and _keeper_of(child) is keeper
    if is_found and join_party:
        keeper.circle.party.append(child)
    return is_found


def _keeper_of(person: Person) -> Person | None:
    """Return who looks after a minor: the mother if at home, else the father, else the guardian."""
    if not is_minor(person):
        return None
    if lives_with(person, person.natural_mother):
        return person.natural_mother
    return person.natural_father if lives_with(person, person.natural_father) else person.guardian


def _highest_guardian(person: Person) -> Person:
    """Follow the person's guardians while they live at home. That mostly leads to the head."""
    for _ in range(_MOST_GUARDIANS_ABOVE):
        guardian = person.guardian
        if guardian is None or not lives_with(person, guardian):
            break
        person = guardian
    return person


def _is_elder_of_family(other: Person, person: Person) -> bool:
    return not other.unrelated and other is not person.spouse and is_elder(other, person)
