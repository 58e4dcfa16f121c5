"""Death, and what follows it in a household: widowing, new guardians, and orphans who leave."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import FEMALE, MALE, OLDEST, WIDOWED
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rules.common.guardians import appoint_guardians, depart
from famsim_abm.rules.common.headship import is_elder
from famsim_abm.rules.primitives import announce, chance_of, count

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person


def death_probability(person: Person) -> float:
    """Return the probability of dying this year, or for a newborn before the year is out."""
    if person.is_newborn:
        return person.rate_tables.newborn_death[person.sex]
    return person.rate_tables.death[person.sex][person.age] if person.age < OLDEST else 1.0


def die(person: Person) -> None:
    if person.is_newborn:
        count(Counted.NEWBORN_DEATH, person, person.age)
        announce("death", person, rule="newborn", chance=chance_of(person, Decision.NEWBORN_DEATH))
    else:
        count(Counted.DEATH, person, person.age)
        announce("death", person, chance=chance_of(person, Decision.DEATH))
    depart(person)


def absent_spouse_death_probability(person: Person) -> float:
    """Return the probability that a spouse who lives elsewhere dies this year.

    Such a husband is taken to be older than his wife by the age gap.
    """
    rates = person.rate_tables
    if person.sex is FEMALE:
        return rates.death[MALE][min(person.age + rates.age_gap, OLDEST)]
    return rates.death[FEMALE][min(max(person.age - rates.age_gap, 0), OLDEST)]


def end_marriages(household: Household) -> None:
    """Widow those whose spouse is gone. A further wife keeps a man married."""
    for person in household.members:
        if person.spouse is not None and not person.spouse.is_present:
            further_wife = _eldest_wife(person)
            if further_wife is not None:
                person.spouse = further_wife
            else:
                person.lose_spouse()
                person.is_newly_widowed = True


def lose_spouse(person: Person) -> None:
    if person.spouse is None:
        announce("widowed", person, chance=chance_of(person, Decision.ABSENT_SPOUSE_DEATH))
    else:
        announce("widowed", person, person.spouse)
    person.marital_status = WIDOWED
    person.spouse = None


def _eldest_wife(man: Person) -> Person | None:
    eldest = None
    for woman in man.household.members:
        if woman.spouse is man and (eldest is None or is_elder(woman, eldest)):
            eldest = woman
    return eldest


def reassign_guardians(household: Household) -> None:
    """Mend a household after a death or departure. Children left alone leave the population."""
    end_marriages(household)
    if _has_adult(household):
        appoint_guardians(household)
    else:
        for orphan in household.members.copy():
            count(Counted.ORPHAN_OUT, orphan, orphan.age)
            announce("departure", orphan, rule="orphaned")
            depart(orphan)
    household.has_lost_members = False


def _has_adult(household: Household) -> bool:
    for person in household.members:  # noqa: SIM110 - `any` cannot be compiled
        if person.age > household.rate_tables.orphan_age:
            return True
    return False
