"""Which group a child is born into, and how people move between groups."""

from __future__ import annotations

from math import log1p
from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MALE, NEVER_MARRIED, GroupFrom
from famsim_abm.core.dates import NOT_DUE
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.housing import unsettle
from famsim_abm.rules.closed.kinship import child_before
from famsim_abm.rules.closed.timing import clock_in_january, draw_again, hazard_between
from famsim_abm.rules.primitives import announce_group_move, record_group_move, set_group

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person

_FOLLOWS_BELOW = 12 * 21  # months of age


def childs_group(child: Person, mother: Person, father: Person | None) -> int:
    """Return the group of a newborn, which is a parent's unless the scenario fixes one."""
    source = mother.closed_tables.childs_group_from
    if source is GroupFrom.FIXED:
        return mother.closed_tables.childs_group
    by_sex = GroupFrom.SAME_SEX_PARENT if child.sex is MALE else GroupFrom.OTHER_SEX_PARENT
    if father is not None and (source is GroupFrom.FATHER or source is by_sex):
        return father.group_number
    return mother.group_number


def group_move_month(person: Person, draw: float, first: int) -> int:
    """Return the month in which the person changes group, from `first` on, or NOT_DUE."""
    outlasted = -log1p(-draw)
    for month in range(first, 12):
        outlasted -= _hazard_of_moving(person, month, person.closed_tables.destinations)
        if outlasted < 0:
            return month
    return NOT_DUE


def move_between_groups(person: Person) -> None:
    """Move the person to another group, drawn in proportion to this month's hazards."""
    month, rates = person.circle.month, person.closed_tables
    in_all = _hazard_of_moving(person, month % 12, rates.destinations)
    if in_all == 0:  # by now in another group or status
        return
    point = in_all * draws.uniform(person.own_seed, Decision.DESTINATION, month)
    group = 0
    while (
        group + 1 < rates.destinations and _hazard_of_moving(person, month % 12, group + 1) <= point
    ):
        group += 1
    _join(person, group)
    if rates.family_follows_move:
        _take_family(person, group)


def _hazard_of_moving(person: Person, month: int, destinations: int) -> float:
    """Return the hazard of moving in this month of the year to any of the first so many groups."""
    total = 0.0
    for group in range(destinations):
        hazard = person.closed_tables.group_moves[person.sex][person.marital_status][group]
        clock = clock_in_january(person, hazard, person.group_since) + month
        total += hazard_between(hazard, clock, clock + 1)
    return total


def _take_family(person: Person, group: int) -> None:
    """Move the spouse to this group too, and the wife's young children who have never married."""
    if person.spouse is not None:
        _join(person.spouse, group)
    wife = person if person.sex is FEMALE else person.spouse
    if wife is not None:
        child = wife.last_child
        while child is not None:
            is_young = person.circle.month - child.born < _FOLLOWS_BELOW
            if child.is_present and is_young and child.marital_status is NEVER_MARRIED:
                _join(child, group)
            child = child_before(child, wife)


def _join(person: Person, group: int) -> None:
    old_group = person.group_number
    if group != old_group:
        set_group(person, group)
        person.group_since = person.circle.month
        record_group_move(person, old_group)
        announce_group_move(person)
        unsettle(person.household)
        draw_again(person)
