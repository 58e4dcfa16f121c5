"""Settling the households that have changed: orphans are placed, and guardians appointed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.rules.closed.orphans import has_adult, place_orphans
from famsim_abm.rules.guardians import appoint, appoint_guardians, heir_of
from famsim_abm.rules.headship import find_head, is_elder, lives_with_husband

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Circle
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


def settle_households(circle: Circle) -> None:
    """Placing orphans lengthens the list."""
    for household in circle.unsettled:
        if household.size:
            household.reassign_guardians()
        household.is_unsettled = household.has_lost_members = False
    circle.unsettled.clear()


def reassign_guardians(household: Household) -> None:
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
    """A woman's new husband may have been among her own dependants."""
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
