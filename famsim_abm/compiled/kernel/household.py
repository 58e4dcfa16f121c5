"""Mending a household's links and splitting it, as in `agents/household.py`."""

import numpy as np

from famsim_abm.compiled.kernel.census import count_event, count_household
from famsim_abm.compiled.kernel.draws import draw, draw_key, new_household_id
from famsim_abm.compiled.kernel.foresight import regime_in
from famsim_abm.compiled.kernel.guardians import mend_links, reassign
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.person import leave
from famsim_abm.compiled.kernel.records import (
    LARGEST_CERTAIN_SIZE,
    NO_LINK,
    SHAH,
    Array,
    Household,
    Members,
    Model,
    Regime,
)
from famsim_abm.compiled.kernel.residence import LEAVING, form_parties, propose_split
from famsim_abm.draws import Decision
from famsim_abm.measures.tallies import Counted


@compiled
def lose_member(at: int, household: Household, members: Members) -> None:
    """Most who go leave no dependant or spouse behind, and can be dropped at once."""
    household.has_lost_members = True
    is_missed = at == household.head
    for other in range(household.size):
        is_missed |= (members[other].guardian == at) | (members[other].spouse == at)
    if is_missed:
        household.has_broken_links = True
    else:
        _drop(at, household, members)


@compiled
def _drop(at: int, household: Household, members: Members) -> None:
    """The last member takes the place."""
    household.size -= 1
    last = household.size
    members[at] = members[last]
    household.head = at if household.head == last else household.head
    for other in range(last):
        person = members[other]
        person.spouse = at if person.spouse == last else person.spouse
        person.guardian = at if person.guardian == last else person.guardian


@compiled
def reassign_guardians(household: Household, members: Members, model: Model) -> bool:
    """After a death or departure. Returns whether any link needed mending."""
    needs_mending: bool = household.has_broken_links | members[household.head].unrelated
    household.has_lost_members = household.has_broken_links = False
    if needs_mending:
        mend_links(household, members, model)
        for at in range(household.size - 1, -1, -1):
            if not members[at].is_present:
                _drop(at, household, members)
        if not household.size:
            return True
        reassign(household, members)
    if _is_child(household.head, household, members, model):
        _send_orphans_away(household, members, model)
    return needs_mending


@compiled
def _is_child(at: int, household: Household, members: Members, model: Model) -> bool:
    age = household.year + 1 - members[at].cohort
    return bool(age <= regime_in(household.year, model).orphan_age)


@compiled
def _send_orphans_away(household: Household, members: Members, model: Model) -> None:
    for at in range(household.size):
        if not _is_child(at, household, members, model):
            return
    year = household.year
    for at in range(household.size):
        orphan = members[at]
        count_event(Counted.ORPHAN_OUT, orphan.sex, year + 1 - orphan.cohort, year, model)
        leave(orphan, year, model)
    household.size = household.couples = 0


@compiled
def partition_probability(household: Household, regime: Regime) -> float:
    if regime.rule != SHAH:
        return 1.0
    size = np.uint64(min(household.size, LARGEST_CERTAIN_SIZE))
    return float(regime.partition[size]) if household.couples >= 2 else 0.0


@compiled
def consider_partition(stop: int, household: Household, members: Members, model: Model) -> int:
    """Go on to the year `stop`, or an earlier one with a split. Returns how many couples go."""
    if household.couples >= model.spans[0].fewest_couples_to_split:
        for year in range(household.year, stop):
            regime = regime_in(year, model)
            luck = draw(
                household.key, Decision.PARTITION, model.spans[0].first_calendar_year + year
            )
            if luck < partition_probability(household, regime):
                leaving = propose_split(household, members, regime)
                if leaving:
                    household.year = year
                    return leaving
    household.year = stop
    return 0


@compiled
def partition(households: Array, top: int, members: Members, model: Model) -> int:
    """Split the household on top of the stack, and return the new top.

    The parties are lined up beyond the members, and then moved down to take their place.
    """
    old = households[top]
    size = old.size
    old.year += 1
    count_household(old, -1, old.year, model)
    form_parties(old, members)
    _relink_within_parties(old, members)
    lined_up = staying = _line_up(NO_LINK, size, members, size)
    new_top = top
    for husband in range(size):
        if members[husband].role == LEAVING:
            new_top += 1
            households[new_top] = old
            new = households[new_top]
            new.id = new_household_id(old.id, members[husband].id)
            new.key = draw_key(model.seed_key, new.id)
            new.start = old.start + lined_up
            new.size = _line_up(husband, size, members, size + lined_up)
            lined_up += new.size
    old.size = staying
    for at in range(size):
        members[at] = members[size + at]
    for number in range(top, new_top + 1):
        household = households[number]
        if household.size:
            reassign(household, members[household.start - old.start :])
            count_household(household, 1, household.year, model)
    return new_top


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
