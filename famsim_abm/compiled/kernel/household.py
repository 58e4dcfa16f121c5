"""Mending a household's links and splitting it, as in `agents/household.py`."""

from famsim_abm.compiled.kernel.draws import draw, draw_key, new_household_id
from famsim_abm.compiled.kernel.guardians import mend_links, reassign
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import (
    LARGEST_CERTAIN_SIZE,
    NO_LINK,
    SHAH,
    Array,
    Census,
    Household,
    Members,
    Regime,
)
from famsim_abm.compiled.kernel.residence import LEAVING, form_parties, propose_split
from famsim_abm.draws import Decision
from famsim_abm.measures.tallies import Counted


@compiled
def reassign_guardians(
    household: Household, members: Members, regime: Regime, census: Census
) -> None:
    household.has_lost_members = False
    mend_links(household, members)
    _close_ranks(household, members)
    for at in range(household.size):
        if members[at].age > regime.orphan_age:
            reassign(household, members)
            return
    for at in range(household.size):
        census.events[Counted.ORPHAN_OUT.value, members[at].sex, members[at].age] += 1
    household.size = household.couples = 0


@compiled
def _close_ranks(household: Household, members: Members) -> None:
    """Drop those who are gone."""
    size = 0
    for at in range(household.size):
        members[at].place = size
        size += members[at].is_present
    for at in range(household.size):
        person = members[at]
        if person.spouse != NO_LINK:
            person.spouse = members[person.spouse].place
        if person.guardian != NO_LINK:
            person.guardian = members[person.guardian].place
    for at in range(household.size):
        if members[at].is_present:
            members[members[at].place] = members[at]
    household.size = size


@compiled
def consider_partition(household: Household, members: Members, regime: Regime) -> int:
    """How many couples leave this year."""
    if regime.rule == SHAH:
        if household.couples < 2:
            return 0
        probability = regime.partition[min(household.size, LARGEST_CERTAIN_SIZE)]
        if draw(household.key, Decision.PARTITION, household.year) >= probability:
            return 0
    return propose_split(household, members, regime)


@compiled
def partition(households: Array, top: int, members: Members) -> int:
    """Split the household on top of the stack, and return how many the stack then holds.

    The parties are lined up beyond the members, and then moved down to take their place.
    """
    old = households[top]
    size = old.size
    form_parties(old, members)
    _relink_within_parties(old, members)
    lined_up = staying = _line_up(NO_LINK, size, members, size)
    waiting = top + 1
    for husband in range(size):
        if members[husband].role == LEAVING:
            households[waiting] = old
            new = households[waiting]
            new.id = new_household_id(old.id, members[husband].id)
            new.key = draw_key(old.seed_key, new.id)
            new.start = old.start + lined_up
            new.size = _line_up(husband, size, members, size + lined_up)
            lined_up += new.size
            waiting += 1
    old.size = staying
    for at in range(size):
        members[at] = members[size + at]
    for number in range(top, waiting):
        household = households[number]
        if household.size:
            reassign(household, members[household.start - old.start :])
    return waiting


@compiled
def _relink_within_parties(household: Household, members: Members) -> None:
    """Turn links into positions in the party. A guardian in another party is no guardian."""
    for at in range(household.size):
        place = 0
        for earlier in range(at):
            place += members[earlier].party == members[at].party
        members[at].place = place
    for at in range(household.size):
        person = members[at]
        if person.spouse != NO_LINK:
            person.spouse = members[person.spouse].place
        if person.guardian != NO_LINK:
            guardian = members[person.guardian]
            person.guardian = guardian.place if guardian.party == person.party else NO_LINK


@compiled
def _line_up(party: int, size: int, members: Members, start: int) -> int:
    count = 0
    for at in range(size):
        if members[at].party == party:
            members[start + count] = members[at]
            count += 1
    return count
