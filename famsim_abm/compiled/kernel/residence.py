"""Which couples leave when a household splits, and who goes with them, as in `agents/residence.py`.

A split is written into the husbands' `role`.
"""

from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.person import is_elder, is_husband
from famsim_abm.compiled.kernel.records import (
    MALE,
    NO_LINK,
    NUCLEAR,
    SHAH,
    STEM,
    Household,
    Members,
    Regime,
)

NO_ROLE, UNDECIDED, LEAVING, STAYING = range(4)


@compiled
def propose_split(household: Household, members: Members, regime: Regime) -> int:
    """Give the husbands their roles, and return how many leave."""
    for at in range(household.size):
        members[at].role = UNDECIDED if is_husband(members[at]) else NO_ROLE
    if regime.rule == SHAH:
        shah(household, members)
    elif regime.rule == NUCLEAR:
        nuclear(household, members)
    elif regime.rule == STEM:
        stem(household, members, regime.eldest_is_heir)
    else:
        fathers_death(household, members)
    if regime.wait_for_first_child:
        after_first_child(household, members)
    leaving = 0
    for at in range(household.size):
        leaving += members[at].role == LEAVING
    return leaving


@compiled
def shah(household: Household, members: Members) -> None:
    youngest = parting = NO_LINK
    for at in range(household.size):
        husband = members[at]
        if husband.role != UNDECIDED:
            continue
        if youngest == NO_LINK or is_elder(members[youngest], husband):
            youngest = at
        is_earlier = parting == NO_LINK or husband.generation < members[parting].generation
        if is_earlier and _has_later_peer(at, household, members):
            parting = at
    if parting == NO_LINK:
        members[youngest].role = LEAVING
    else:
        _part_generation(parting, household, members)


@compiled
def nuclear(household: Household, members: Members) -> None:
    head = household.head
    for at in range(household.size):
        if members[at].role == UNDECIDED and at != head:
            members[at].role = LEAVING


@compiled
def stem(household: Household, members: Members, eldest_is_heir: bool) -> None:
    head = household.head
    for at in range(household.size):
        husband = members[at]
        if husband.role != UNDECIDED:
            continue
        if is_husband(members[head]) and husband.generation == members[head].generation:
            heir = head
        else:
            heir = _chosen_son(husband.generation, household, members, eldest_is_heir)
        husband.role = STAYING if at == heir else LEAVING


@compiled
def _chosen_son(generation: int, household: Household, members: Members, eldest: bool) -> int:
    chosen = NO_LINK
    for at in range(household.size):
        man = members[at]
        is_son = man.sex == MALE and not man.unrelated and man.generation == generation
        if is_son and (chosen == NO_LINK or is_elder(man, members[chosen]) == eldest):
            chosen = at
    return chosen


@compiled
def fathers_death(household: Household, members: Members) -> None:
    for at in range(household.size):
        if members[at].role == UNDECIDED and _has_father_at_home(at, household, members):
            members[at].role = NO_ROLE
    for at in range(household.size):
        if members[at].role == UNDECIDED and _has_later_peer(at, household, members):
            _part_generation(at, household, members)


@compiled
def _has_father_at_home(son: int, household: Household, members: Members) -> bool:
    found = False
    for at in range(household.size):
        found |= members[at].id == members[son].father
    return found


@compiled
def _is_peer(at: int, husband: int, members: Members) -> bool:
    same_generation = members[at].generation == members[husband].generation
    return bool((members[at].role == UNDECIDED) & same_generation)


@compiled
def _has_later_peer(husband: int, household: Household, members: Members) -> bool:
    found = False
    for at in range(husband + 1, household.size):
        found |= _is_peer(at, husband, members)
    return found


@compiled
def _part_generation(first: int, household: Household, members: Members) -> None:
    """The undecided couples of `first`'s generation leave, but for the youngest."""
    youngest = first
    for at in range(first, household.size):
        if _is_peer(at, first, members):
            members[at].role = LEAVING
            if is_elder(members[youngest], members[at]):
                youngest = at
    members[youngest].role = STAYING


@compiled
def after_first_child(household: Household, members: Members) -> None:
    for at in range(household.size):
        husband = members[at]
        if husband.role == LEAVING and not members[husband.spouse].children_ever_born:
            husband.role = STAYING


@compiled
def form_parties(household: Household, members: Members) -> None:
    """Each member goes with the first leaving or staying couple up the chain of guardians."""
    for at in range(household.size):
        link = at
        while members[link].role < LEAVING and members[link].guardian != NO_LINK:
            link = members[link].guardian
        members[at].party = link if members[link].role == LEAVING else NO_LINK
