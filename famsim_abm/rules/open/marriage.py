"""Marriage: a man brings in a bride, and a woman leaves for a household outside the model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MARRIED, NEVER_MARRIED, OLDEST, Origin
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rules.common.childbearing import draw_lifelong_ranks
from famsim_abm.rules.common.guardians import depart
from famsim_abm.rules.primitives import announce, chance_of, count, new_person

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person


def marriage_probability(person: Person) -> float:
    """Return the probability of marrying this year, which is 0 for the married."""
    if person.age > OLDEST:
        return 0.0
    has_borne = person.children_ever_born > 0
    return person.rate_tables.marriage[person.sex][person.marital_status][has_borne][person.age]


def marry(person: Person) -> None:
    """Send a woman away to her husband's household, or bring a man a bride from outside."""
    is_first = person.marital_status is NEVER_MARRIED
    count(Counted.FIRST_MARRIAGE if is_first else Counted.REMARRIAGE, person, person.age)
    chance = chance_of(person, Decision.MARRIAGE)
    if person.sex is FEMALE:
        announce("departure", person, rule="marriage", chance=chance)
        depart(person)
        return
    bride = new_person(
        key=draws.bride_id(person.key, person.marriages + 1),
        household=person.household,
        sex=FEMALE,
        age=max(person.age - person.rate_tables.age_gap, 0),
        generation=person.generation,
        origin=Origin.BRIDE,
        unrelated=person.unrelated,
    )
    bride.guardian = person
    draw_lifelong_ranks(bride)
    _wed(person, bride)
    _wed(bride, person)
    announce("marriage", person, bride, chance=chance)


def _wed(person: Person, spouse: Person) -> None:
    if person.marital_status is NEVER_MARRIED:
        person.age_at_first_marriage = person.age + 1
    person.marital_status = MARRIED
    person.spouse = spouse
    person.marriages += 1
