"""Partition: when a household splits, and who goes with the couples that leave."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import ResidenceRule
from famsim_abm.rules.guardians import appoint_guardians
from famsim_abm.rules.headship import is_elder
from famsim_abm.rules.primitives import (
    announce_move,
    announce_partition,
    count_partition,
    move,
    new_household,
)
from famsim_abm.rules.residence import LEAVES, STAYS

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


def partition_probability(household: Household) -> float:
    """Only the Shah rule leaves it to chance; the others apply whenever a couple is due to go."""
    rates = household.rate_tables
    if rates.residence_rule is not ResidenceRule.SHAH:
        return 1.0
    if household.couple_count < 2:
        return 0.0
    return rates.partition[household.size] if household.size < rates.certain_size else 1.0


def count_leaving_couples(household: Household) -> int:
    couples = 0
    for person in household.members:
        couples += person.part_in_split is LEAVES
    return couples


def form_parties(household: Household) -> None:
    """Each member goes with the first leaving or staying couple up the chain of guardians.

    A wife's guardian is her husband, so meeting either of a couple leads to him.
    """
    for person in household.members:
        link = person
        while link.guardian is not None and not _leads_a_party(link):
            link = link.guardian
        person.leaves_with = link if link.part_in_split is LEAVES else None


def partition(household: Household) -> None:
    """Each couple that is to leave founds a household with its dependants, the eldest first."""
    founded = count_leaving_couples(household)
    if founded == 0:
        return
    form_parties(household)
    count_partition(household, founded)
    announce_partition(household)
    for _ in range(founded):
        _found_household(_eldest_leaver(household))
    if household.size:
        appoint_guardians(household)
    else:
        household.remove()


def _leads_a_party(person: Person) -> bool:
    return person.part_in_split is LEAVES or person.part_in_split is STAYS


def _eldest_leaver(household: Household) -> Person:
    eldest = household.members[0]
    for man in household.members:
        is_better = eldest.part_in_split is not LEAVES or is_elder(man, eldest)
        if man.part_in_split is LEAVES and is_better:
            eldest = man
    return eldest


def _found_household(founder: Person) -> None:
    old = founder.household
    new = new_household(draws.new_household_id(old.key, founder.key), old)
    for person in old.members.copy():
        if person.leaves_with is founder:
            announce_move(person, founder, new)
            move(person, new)
            person.leaves_with = None
    appoint_guardians(new)
