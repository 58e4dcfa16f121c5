"""Children who are left without an adult, and the households that take in strangers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import MARRIED
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.kinship import child_before
from famsim_abm.rules.closed.moves import depend_on, is_head, join, lodge
from famsim_abm.rules.headship import is_elder

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

_DRAWS_FOR_A_HOST = 20


def has_adult(household: Household) -> bool:
    for person in household.members:  # noqa: SIM110 - `any` cannot be compiled
        if _is_adult(person):
            return True
    return False


def place_orphans(household: Household) -> None:
    """The eldest first. Those who have no kin stay together; where no adult is left, at home."""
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
    """An adult in another household, the generations between them, and the move's name."""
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
    """The head of another household; if the draws find none, any adult elsewhere."""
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
    if one is None or not _can_host(one, home):
        return other if _can_host(other, home) else None
    return other if other is not None and _can_host(other, home) and is_elder(other, one) else one


def _eldest_parent(person: Person | None, home: Household) -> Person | None:
    if person is None:
        return None
    return _elder_host(person.natural_mother, person.natural_father, home)


def _eldest_sibling(person: Person | None, home: Household) -> Person | None:
    """The person cannot host, or would have been chosen already."""
    eldest = None
    if person is not None:
        for parent in (person.natural_mother, person.natural_father):
            if parent is not None:
                child = parent.last_child
                while child is not None:
                    eldest, child = _elder_host(eldest, child, home), child_before(child, parent)
    return eldest
