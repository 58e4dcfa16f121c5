"""Birth: only wives bear children, with a rest after each, until they have all they want."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MALE, MARRIED, OLDEST, Origin
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rules.common.childbearing import multiplier_of_rank
from famsim_abm.rules.primitives import (
    announce,
    chance_of,
    checked,
    count,
    mixed_seed_of,
    new_person,
)
from famsim_abm.rules.tables import PARITIES

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person


def birth_probability(woman: Person) -> float:
    """Return the probability that a wife gives birth this year. For anyone else it is 0."""
    if woman.marital_status is not MARRIED or woman.sex is not FEMALE or woman.age > OLDEST:
        return 0.0
    children = woman.children_ever_born
    parity = children if children < PARITIES else PARITIES - 1
    probability = woman.rate_tables.birth[parity][woman.age]
    if probability == 0 or woman.is_resting() or woman.has_stopped():
        return 0.0
    return min(probability * multiplier_of_rank(woman), 1.0)


def is_resting(woman: Person) -> bool:
    """Say whether a woman's last birth was too recent for another."""
    rates, age_at_last_birth = woman.rate_tables, woman.age_at_last_birth
    if age_at_last_birth is None or woman.age - age_at_last_birth > rates.rest_years:
        return False
    return not (rates.infant_death_ends_rest and woman.last_infant_died)


def give_birth(mother: Person) -> Person:
    """Bear a child, who at once meets the risk of dying before the year is out."""
    chance = chance_of(mother, Decision.BIRTH)
    key = draws.child_id(mother.key, mother.children_ever_born + 1)
    childs_seed = draws.own_seed(mixed_seed_of(mother), key)
    is_boy = draws.uniform(childs_seed, Decision.SEX, 0) < mother.rate_tables.share_boys
    child = new_person(
        key=key,
        household=mother.household,
        sex=MALE if is_boy else FEMALE,
        age=0,
        generation=mother.generation + 1,
        origin=Origin.BORN,
        unrelated=mother.unrelated,
    )
    child.is_newborn = True
    child.guardian = mother
    child.mother_key = mother.key
    if mother.spouse is not None:
        child.father_key = mother.spouse.key
    mother.children_ever_born += 1
    mother.sons_ever_born += is_boy
    mother.age_at_last_birth = mother.age
    count(Counted.BIRTH, child, mother.age)
    announce("birth", child, mother, chance=chance)

    risk = checked(child.death_probability(), child, "death_probability")
    if draws.uniform(childs_seed, Decision.NEWBORN_DEATH, 0) < risk:
        child.die()
    mother.last_infant_died = not child.is_present
    return child
