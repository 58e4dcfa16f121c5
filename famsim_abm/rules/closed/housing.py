"""Who lives where when the year ends: couples are rehoused, orphans placed and guardians
appointed.

These rules follow a person's own links where they can, and seldom go through all the members of a
household. One that never splits may have thousands, and hundreds of moves a year.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import MALE, MARRIED, NEVER_MARRIED
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.kinship import child_before
from famsim_abm.rules.common.guardians import (
    appoint,
    appoint_guardians,
    heir_of,
    lives_with,
    note_ward,
)
from famsim_abm.rules.common.headship import (
    claim_to_headship,
    find_head,
    is_elder,
    lives_with_husband,
)
from famsim_abm.rules.primitives import announce_move, move, new_household

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Circle, Household, Person


GROWN_UP = 18
_MOST_GUARDIANS_ABOVE = 8  # this year's guardians may be a loop


# Moving house. Minors go along with whoever looks after them.


def unsettle(household: Household) -> None:
    """Note that a household has changed, so that its guardians are looked at when the year ends."""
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
    """Move in with a relative, who is so many generations above the person."""
    _move(person, host.household, host.generation + generations_below, host.unrelated, reason)


def lodge(person: Person, head: Person, reason: str) -> None:
    """Move into a stranger's household as an unrelated member."""
    _move(person, head.household, head.generation + 1, True, reason)


def set_up_house(person: Person, cause: Decision, reason: str) -> None:
    """Found a household. `cause` tells apart those that one person founds in one year."""
    old = person.household
    key = draws.new_household_id(old.key, draws.numbered(person.key, cause.value))
    _move(person, new_household(key, old), person.generation, False, reason)
    person.guardian = None


def _move(person: Person, to: Household, generation: int, unrelated: bool, reason: str) -> None:
    """Move a person to a household, with the minors in their care."""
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


# The year's divorced and newly married


def rehouse_couples(circle: Circle) -> None:
    """Part the couples who divorced this year, and find a home for those who married."""
    for union in circle.divorces:
        if union.wife.is_present and lives_with(union.wife, union.husband):
            _part(union.wife, union.husband)
    for union in circle.new_unions:
        if union.end is None:
            _set_up_home(union.wife, union.husband)
    circle.divorces.clear()
    circle.new_unions.clear()


def _part(wife: Person, husband: Person) -> None:
    """Separate a divorced couple.

    Each may go back to a parent. Failing that he leaves, unless the home is his family's.
    """
    for person in (husband, wife):
        residence, parent = person.closed_tables.settings.residence, _living_parent(person)
        draw = draws.uniform(person.own_seed, Decision.RETURN_HOME, person.circle.year)
        goes_back = draw < residence.with_his_parents + residence.with_her_parents
        if goes_back and parent is not None and not lives_with_parent(person):
            _join_parent(person, parent, "divorce_to_parent")
    if wife.household is husband.household:
        leaver = wife if lives_with_parent_or_sibling(husband) else husband
        set_up_house(leaver, Decision.RETURN_HOME, "divorce")


def _set_up_home(wife: Person, husband: Person) -> None:
    """Bring a new couple together with his family, with hers, or in a home of their own."""
    residence = husband.closed_tables.settings.residence
    draw = draws.uniform(husband.own_seed, Decision.COUPLES_HOME, husband.circle.year)
    first, second = husband, wife
    if residence.with_his_parents <= draw < residence.with_his_parents + residence.with_her_parents:
        first, second = wife, husband
    joins_family = draw < residence.with_his_parents + residence.with_her_parents
    if not (joins_family and _is_housed_with_family(first)) and not is_householder(first):
        if is_householder(second):
            first, second = second, first
        else:
            set_up_house(first, Decision.COUPLES_HOME, "own_home")
    join(second, first, 0, "marriage")
    if second is husband:
        depend_on(husband, wife.guardian)
    depend_on(wife, husband)


def _is_housed_with_family(person: Person) -> bool:
    """Say whether the person lives with family, after moving in with a parent if need be.

    Someone who has no parent stays among brothers and sisters, and someone who heads a household of
    several keeps it.
    """
    if lives_with_parent(person) or (person.household.size > 1 and is_householder(person)):
        return True
    parent = _living_parent(person)
    if parent is None:
        return lives_with_parent_or_sibling(person)
    _join_parent(person, parent, "marriage_to_parent")
    return True


def _living_parent(person: Person) -> Person | None:
    """Return a living parent. Where both are alive, a son prefers his father and a daughter her
    mother."""
    mother, father = person.natural_mother, person.natural_father
    for parent in (father, mother) if person.sex is MALE else (mother, father):
        if parent is not None and parent.is_present:
            return parent
    return None


def _join_parent(person: Person, parent: Person, reason: str) -> None:
    join(person, parent, 1, reason)
    depend_on(person, parent)


# Children who are left without an adult

_DRAWS_FOR_A_HOST = 20


def has_adult(household: Household) -> bool:
    for person in household.members:  # noqa: SIM110 - `any` cannot be compiled
        if _is_adult(person):
            return True
    return False


def place_orphans(household: Household) -> None:
    """Send the children of a household without an adult to their kin, the eldest first.

    Those who have no kin go to strangers together. They stay at home only if no adult is left
    anywhere.
    """
    while household.size:
        orphan = household.members[0]
        for person in household.members:
            orphan = person if is_elder(person, orphan) else orphan
        host, below, reason = nearest_relative_elsewhere(orphan)
        if host is not None:
            join(orphan, host, below, reason)
        else:
            host = draw_host(household, household.own_seed)
            if host is None:
                return
            lodge(orphan, host, "orphan_to_strangers")
        depend_on(orphan, host)


def nearest_relative_elsewhere(person: Person) -> tuple[Person | None, int, str]:
    """Return the nearest adult relative in another household, if there is one.

    With the relative come the generations by which they are above the person, and the reason that
    an orphan's move there would give.
    """
    mother, father, home = person.natural_mother, person.natural_father, person.household
    host, above, reason = _elder_host(mother, father, home), 1, "orphan_to_parent"
    if host is None:
        host = _elder_host(_eldest_parent(mother, home), _eldest_parent(father, home), home)
        above, reason = 2, "orphan_to_grandparent"
    if host is None:
        host, above, reason = _eldest_sibling(person, home), 0, "orphan_to_sibling"
    if host is None:
        host = _elder_host(_eldest_sibling(mother, home), _eldest_sibling(father, home), home)
        above, reason = 1, "orphan_to_aunt_or_uncle"
    return host, above, reason


def draw_host(home: Household, seed: int) -> Person | None:
    """Return the head of another household, drawn at random, or failing that any adult
    elsewhere."""
    residents, year = home.circle.residents.persons, home.circle.year
    place = 0
    for number in range(_DRAWS_FOR_A_HOST * (len(residents) > 0) + len(residents)):
        is_drawn = number < _DRAWS_FOR_A_HOST
        if is_drawn:
            draw = draws.uniform(draws.numbered(seed, number), Decision.HOST, year)
            place = int(draw * len(residents))
        else:
            place = (place + 1) % len(residents)
        person = residents[place]
        if _can_host(person, home) and (not is_drawn or is_head(person)):
            return person
    return None


def _is_adult(person: Person) -> bool:
    if not person.is_present:
        return False
    return person.age > person.rate_tables.orphan_age or person.marital_status is MARRIED


def _can_host(person: Person | None, home: Household) -> bool:
    return person is not None and _is_adult(person) and person.household is not home


def _elder_host(one: Person | None, other: Person | None, home: Household) -> Person | None:
    """Return the elder of those of the two who are adults and live in another household."""
    if one is None or not _can_host(one, home):
        return other if _can_host(other, home) else None
    return other if other is not None and _can_host(other, home) and is_elder(other, one) else one


def _eldest_parent(person: Person | None, home: Household) -> Person | None:
    if person is None:
        return None
    return _elder_host(person.natural_mother, person.natural_father, home)


def _eldest_sibling(person: Person | None, home: Household) -> Person | None:
    """Return the eldest sibling or half-sibling who can be a host.

    The person is not left out, since one who could be a host would have been chosen already.
    """
    eldest = None
    if person is not None:
        for parent in (person.natural_mother, person.natural_father):
            if parent is not None:
                child = parent.last_child
                while child is not None:
                    eldest, child = _elder_host(eldest, child, home), child_before(child, parent)
    return eldest


# Settling the households that have changed


def settle_households(circle: Circle) -> None:
    """Reassign the guardians of each changed household, and of those that orphans then join."""
    for household in circle.unsettled:
        if household.size:
            household.reassign_guardians()
        household.is_unsettled = household.has_lost_members = False
    circle.unsettled.clear()


def reassign_guardians(household: Household) -> None:
    """Place any children who are left alone, and give everyone but the head a guardian at home."""
    if not has_adult(household):
        place_orphans(household)
    if household.size:
        appoint_guardians(household)
        if household.has_new_guardians:
            _break_loops(household)
    household.has_new_guardians = False


def take_heads_group(household: Household) -> None:
    household.group_number = find_head(household).group_number


def _break_loops(household: Household) -> None:
    """Break any ring of guardians, which arises when a woman marries one of her own dependants."""
    while True:
        eldest = None
        for person in household.members:
            is_astray = _is_in_loop(person) and not lives_with_husband(person)
            if is_astray and (eldest is None or is_elder(person, eldest)):
                eldest = person
        if eldest is None:
            return
        appoint(eldest, heir_of(find_head(household)), "loop")


def _is_in_loop(person: Person) -> bool:
    guardian = person.guardian
    for _ in range(person.household.size):
        if guardian is None or guardian is person:
            break
        guardian = guardian.guardian
    return guardian is person
