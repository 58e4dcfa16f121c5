"""The moves that people make by themselves. One draw a year serves for all, since those who can
lodge or leave home can neither rejoin a child nor set up as a family."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import DIVORCED, FEMALE, NEVER_MARRIED, ResidenceRule
from famsim_abm.core.events import Decision
from famsim_abm.rules import residence
from famsim_abm.rules.closed.kinship import child_before
from famsim_abm.rules.closed.moves import (
    GROWN_UP,
    depend_on,
    has_minor,
    is_minor,
    join,
    lodge,
    set_up_house,
)
from famsim_abm.rules.closed.orphans import draw_host, nearest_relative_elsewhere
from famsim_abm.rules.guardians import lives_with
from famsim_abm.rules.headship import is_husband
from famsim_abm.rules.primitives import checked
from famsim_abm.rules.residence import LEAVES, NONE, STAYS

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

YOUNGEST_LODGER, OLDEST_LODGER, REJOINS_FROM = 6, 29, 60


def move_draw(person: Person) -> float:
    return float(draws.uniform(person.own_seed, Decision.MOVE, person.circle.year))


def lodging_probability(person: Person) -> float:
    """Of joining another household as a foster child, servant or lodger."""
    is_young = YOUNGEST_LODGER <= person.age <= OLDEST_LODGER
    if is_young and person.marital_status is NEVER_MARRIED and person.last_child is None:
        return 0.0 if has_minor(person) else person.closed_tables.lodging
    return 0.0


def leave_home_probability(person: Person) -> float:
    """Of leaving somebody else's household to live alone."""
    is_single = person.marital_status is NEVER_MARRIED or person.marital_status is DIVORCED
    if is_single and person.age >= GROWN_UP and person.guardian is not None:
        return 0.0 if has_minor(person) else person.closed_tables.leave_home
    return 0.0


def rejoin_probability(person: Person) -> float:
    """That someone old who lives alone joins a child, if there is one."""
    is_alone = person.age >= REJOINS_FROM and person.household.size == 1
    return person.closed_tables.rejoin if is_alone else 0.0


def consider_moving(person: Person, draw: float) -> None:
    lodging = checked(person.lodging_probability(), person, "lodging_probability")
    leaving = checked(person.leave_home_probability(), person, "leave_home_probability")
    if draw < lodging:
        _find_lodging(person, draw < lodging * person.closed_tables.lodging_with_kin)
    elif draw < lodging + leaving:
        set_up_house(person, Decision.MOVE, "leave_home")
    elif draw < checked(person.rejoin_probability(), person, "rejoin_probability"):
        child = _draw_child(person)
        if child is not None:
            join(person, child, -1, "rejoin")


def propose_split(household: Household) -> None:
    """Under the constant rule each junior couple or lone mother leaves by a draw of its own."""
    if household.rate_tables.residence_rule is not ResidenceRule.CONSTANT:
        residence.propose_split(household)
        return
    for person in household.members:
        person.part_in_split = NONE
        if person.guardian is not None and (is_husband(person) or _is_lone_mother(person)):
            leaves = move_draw(person) < household.closed_tables.junior_leaves
            person.part_in_split = LEAVES if leaves else STAYS
    residence.wait_for_first_child(household)


def _find_lodging(person: Person, prefers_kin: bool) -> None:
    if prefers_kin:
        relative, below, _ = nearest_relative_elsewhere(person)
        if relative is not None:
            join(person, relative, below, "lodging_with_kin")
            depend_on(person, relative)
            return
    head = draw_host(person.household, person.own_seed)
    if head is not None:
        lodge(person, head, "lodging")


def _is_lone_mother(person: Person) -> bool:
    if person.sex is FEMALE and person.spouse is None and person.age >= GROWN_UP:
        child = person.last_child
        while child is not None:
            if lives_with(person, child) and is_minor(child):
                return True
            child = child_before(child, person)
    return False


def _draw_child(parent: Person) -> Person | None:
    """Among those who are grown up, and are not lodgers."""
    chosen, lowest, child = None, 1.0, parent.last_child
    while child is not None:
        if child.is_present and not child.unrelated and not is_minor(child):
            draw = draws.uniform(child.own_seed, Decision.HOST, parent.circle.year)
            if draw < lowest:
                chosen, lowest = child, draw
        child = child_before(child, parent)
    return chosen
