"""Birth: only wives bear children, with a rest after each, until they have all they want."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MALE, MARRIED, OLDEST, RANKS, Origin
from famsim_abm.core.events import Counted, Decision
from famsim_abm.rates.fertility import PARITIES
from famsim_abm.rates.stopping import StoppingRule
from famsim_abm.rules.primitives import (
    announce,
    chance_of,
    checked,
    count,
    mixed_seed_of,
    new_person,
)

if TYPE_CHECKING:
    from famsim_abm.agents.person import Person


def birth_probability(woman: Person) -> float:
    if woman.marital_status is not MARRIED or woman.sex is not FEMALE or woman.age > OLDEST:
        return 0.0
    children = woman.children_ever_born
    parity = children if children < PARITIES else PARITIES - 1
    probability = woman.rate_tables.birth[parity][woman.age]
    if probability == 0 or woman.is_resting() or woman.has_stopped():
        return 0.0
    return min(probability * multiplier_of_rank(woman), 1.0)


def is_resting(woman: Person) -> bool:
    """Whether her last birth was too recent for another."""
    rates, age_at_last_birth = woman.rate_tables, woman.age_at_last_birth
    if age_at_last_birth is None or woman.age - age_at_last_birth > rates.rest_years:
        return False
    return not (rates.infant_death_ends_rest and woman.last_infant_died)


def has_stopped(woman: Person) -> bool:
    if not woman.rate_tables.has_stopping:
        return False
    daughters = woman.children_ever_born - woman.sons_ever_born
    return woman.stopping_rule.stops(woman.sons_ever_born, daughters)


def find_stopping_rule(woman: Person) -> StoppingRule:
    """The first whose bound is above her rank. The last rule, never to stop, is for no rank."""
    rates, number = woman.rate_tables, 0
    rank = RANKS if woman.stopping_rank is None else woman.stopping_rank
    while rank >= rates.stopping_bounds[number]:
        number += 1
    return rates.stopping_rules[number]


def multiplier_of_rank(woman: Person) -> float:
    rates, rank = woman.rate_tables, woman.fertility_rank
    if rank is None or rates.multiplier_levels == 1:
        return rates.multipliers[0]
    return rates.multipliers[rank * rates.multiplier_levels // RANKS]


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
