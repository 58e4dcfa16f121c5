"""Death, and the widowing that follows it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import FEMALE, MALE, MARRIED, OLDEST, WIDOWED
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rules.departure import depart
from famsim_abm.rules.headship import is_elder
from famsim_abm.rules.primitives import announce, chance_of, count

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person


def death_probability(person: Person) -> float:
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


def has_absent_spouse(person: Person) -> bool:
    """Only a survey's population has such people."""
    return person.spouse is None and person.marital_status is MARRIED


def absent_spouse_death_probability(person: Person) -> float:
    """A spouse who lives elsewhere is taken to be the age gap older or younger."""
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
