"""Where the year's divorced and newly married go to live."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import MALE
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.moves import (
    depend_on,
    is_householder,
    join,
    lives_with_parent,
    lives_with_parent_or_sibling,
    set_up_house,
)
from famsim_abm.rules.guardians import lives_with

if TYPE_CHECKING:
    from famsim_abm.agents.closed.circle import Circle
    from famsim_abm.agents.person import Person


def rehouse_couples(circle: Circle) -> None:
    for union in circle.divorces:
        if union.wife.is_present and lives_with(union.wife, union.husband):
            _part(union.wife, union.husband)
    for union in circle.new_unions:
        if union.end is None:
            _set_up_home(union.wife, union.husband)
    circle.divorces.clear()
    circle.new_unions.clear()


def _part(wife: Person, husband: Person) -> None:
    """Each may go back to a parent. Failing that he leaves, unless the home is his family's."""
    for person in (husband, wife):
        rates, parent = person.closed_tables, _living_parent(person)
        draw = draws.uniform(person.own_seed, Decision.RETURN_HOME, person.circle.year)
        goes_back = draw < rates.with_his_parents + rates.with_her_parents
        if goes_back and parent is not None and not lives_with_parent(person):
            _join_parent(person, parent, "divorce_to_parent")
    if wife.household is husband.household:
        leaver = wife if lives_with_parent_or_sibling(husband) else husband
        set_up_house(leaver, Decision.RETURN_HOME, "divorce")


def _set_up_home(wife: Person, husband: Person) -> None:
    rates = husband.closed_tables
    draw = draws.uniform(husband.own_seed, Decision.COUPLES_HOME, husband.circle.year)
    first, second = husband, wife
    if rates.with_his_parents <= draw < rates.with_his_parents + rates.with_her_parents:
        first, second = wife, husband
    joins_family = draw < rates.with_his_parents + rates.with_her_parents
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
    """With a parent, if need be by moving. Someone who has none stays among brothers and sisters,
    and someone who heads a household of several keeps it."""
    if lives_with_parent(person) or (person.household.size > 1 and is_householder(person)):
        return True
    parent = _living_parent(person)
    if parent is None:
        return lives_with_parent_or_sibling(person)
    _join_parent(person, parent, "marriage_to_parent")
    return True


def _living_parent(person: Person) -> Person | None:
    """Where both are alive, a son's father and a daughter's mother."""
    mother, father = person.natural_mother, person.natural_father
    for parent in (father, mother) if person.sex is MALE else (mother, father):
        if parent is not None and parent.is_present:
            return parent
    return None


def _join_parent(person: Person, parent: Person, reason: str) -> None:
    join(person, parent, 1, reason)
    depend_on(person, parent)
