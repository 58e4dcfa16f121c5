"""Who depends on whom after members have died, left or moved, as in `agents/guardians.py`.

A member whose guardian is to be the heir is first left with NO_LINK; `reassign` fills it in.
"""

from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.person import (
    is_elder,
    is_husband,
    lives_with_husband,
    lose_spouse,
    seniority,
)
from famsim_abm.compiled.kernel.records import FEMALE, NO_LINK, Household, Members, Model, Person


@compiled
def find_head(household: Household, members: Members) -> int:
    head, heads_standing = 0, _standing(members[0])
    for at in range(1, household.size):
        standing = _standing(members[at])
        wins_tie = (standing == heads_standing) & (members[at].id < members[head].id)
        head = at if (standing < heads_standing) | wins_tie else head
        heads_standing = min(standing, heads_standing)
    return head


@compiled
def _standing(person: Person) -> int:
    """The head's is the smallest: never a wife who lives with her husband, and kin first."""
    return int(((2 * lives_with_husband(person) + person.unrelated) << 48) + seniority(person))


@compiled
def _is_gone(link: int, members: Members) -> bool:
    return link != NO_LINK and not members[link].is_present


@compiled
def mend_links(household: Household, members: Members, model: Model) -> None:
    """Leave nobody who is present with a spouse or guardian who is gone."""
    for at in range(household.size):
        person = members[at]
        if person.is_present:
            if _is_gone(person.guardian, members):
                person.guardian = _next_guardian(person, members)
            if _is_gone(person.spouse, members):
                _end_marriage(at, household, members, model)


@compiled
def _next_guardian(person: Person, members: Members) -> int:
    gone = members[person.guardian]
    is_new_widow = person.sex == FEMALE and _is_gone(person.spouse, members)
    successor = gone.guardian if is_new_widow else gone.spouse
    return NO_LINK if _is_gone(successor, members) else int(successor)


@compiled
def _end_marriage(at: int, household: Household, members: Members, model: Model) -> None:
    """A further wife keeps a man married."""
    wife = NO_LINK
    for other in range(household.size):
        is_further_wife = members[other].spouse == at and members[other].is_present
        if is_further_wife and (wife == NO_LINK or is_elder(members[other], members[wife])):
            wife = other
    members[at].spouse = wife
    if wife == NO_LINK:
        lose_spouse(members[at], household.year, model)


@compiled
def reassign(household: Household, members: Members) -> None:
    head = find_head(household, members)
    heir = members[head].spouse if is_husband(members[head]) else head
    only_servants_are_left = members[head].unrelated
    couples = 0
    for at in range(household.size):
        person = members[at]
        person.guardian = heir if person.guardian == NO_LINK else person.guardian
        person.unrelated &= not only_servants_are_left
        couples += is_husband(person)
    members[head].guardian = NO_LINK
    household.head, household.couples = head, couples
