"""Which couples leave when a household splits. A rule gives each husband his `part_in_split`.

A couple is named by its husband, and its age and generation are his.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import MALE, PartInSplit, ResidenceRule
from famsim_abm.rules.headship import is_elder, is_husband

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person

NONE, UNDECIDED, LEAVES, STAYS = PartInSplit


def propose_split(household: Household) -> None:
    for person in household.members:
        person.part_in_split = UNDECIDED if is_husband(person) else NONE
    rule = household.rate_tables.residence_rule
    if rule is ResidenceRule.SHAH:
        shah(household)
    elif rule is ResidenceRule.NUCLEAR:
        nuclear(household)
    elif rule is ResidenceRule.STEM:
        stem(household)
    else:
        fathers_death(household)
    wait_for_first_child(household)


def shah(household: Household) -> None:
    """The oldest generation with several couples parts, and its youngest couple stays.

    Where no generation has several, the youngest couple of all leaves.
    """
    if household.couple_count < 2:
        return
    parting = youngest = None
    for man in household.members:
        if is_husband(man):
            if youngest is None or is_elder(youngest, man):
                youngest = man
            if (parting is None or man.generation < parting.generation) and _has_junior_peer(man):
                parting = man
    if parting is not None:
        _part_generation(parting)
    elif youngest is not None:
        youngest.part_in_split = LEAVES


def nuclear(household: Household) -> None:
    """Every couple but the head's leaves."""
    head = household.head
    for man in household.members:
        if is_husband(man) and man is not head:
            man.part_in_split = LEAVES


def stem(household: Household) -> None:
    """In each generation one man may stay once married: the head, else the chosen son."""
    head = household.head
    for man in household.members:
        if is_husband(man):
            if is_husband(head) and man.generation == head.generation:
                stays = man is head
            else:
                stays = _is_chosen_son(man)
            man.part_in_split = STAYS if stays else LEAVES


def fathers_death(household: Household) -> None:
    """Couples of one generation with no father at home part, and the youngest stays."""
    for man in household.members:
        if is_husband(man) and _has_father_at_home(man):
            man.part_in_split = NONE
    for man in household.members:
        if man.part_in_split is UNDECIDED and _has_junior_peer(man):
            _part_generation(man)


def wait_for_first_child(household: Household) -> None:
    """Where the scenario asks for it, a couple whose wife has borne no child stays."""
    if household.rate_tables.wait_for_first_child:
        for man in household.members:
            is_childless = man.spouse is not None and man.spouse.children_ever_born == 0
            if man.part_in_split is LEAVES and is_childless:
                man.part_in_split = STAYS


def _is_peer(man: Person, other: Person) -> bool:
    return other.generation == man.generation and other.part_in_split is not NONE


def _has_junior_peer(man: Person) -> bool:
    for other in man.household.members:  # noqa: SIM110 - `any` cannot be compiled
        if _is_peer(man, other) and is_elder(man, other):
            return True
    return False


def _part_generation(man: Person) -> None:
    """His couple and its peers leave, but for the youngest."""
    youngest = man
    for other in man.household.members:
        if _is_peer(man, other):
            other.part_in_split = LEAVES
            if is_elder(youngest, other):
                youngest = other
    youngest.part_in_split = STAYS


def _is_chosen_son(man: Person) -> bool:
    """The eldest, or the youngest, of his generation's men, married or not. Never a servant."""
    eldest_is_heir = man.rate_tables.eldest_is_heir
    for other in man.household.members:
        is_rival = other.generation == man.generation and other.sex is MALE and not other.unrelated
        if is_rival and other is not man and is_elder(other, man) == eldest_is_heir:
            return False
    return not man.unrelated


def _has_father_at_home(man: Person) -> bool:
    for other in man.household.members:
        if man.father_key is not None and other.key == man.father_key:
            return True
    return False
